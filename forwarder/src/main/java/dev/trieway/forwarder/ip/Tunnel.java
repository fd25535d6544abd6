package dev.trieway.forwarder.ip;

import dev.trieway.forwarder.memory.Mem;
import java.util.List;

/**
 * Recognizes a tunnel of any kind and port by a heuristic: near the start of the payload is an IP
 * header whose length reaches exactly to the end of the packet. About one in 15,000 other packets
 * looks the same.
 */
public final class Tunnel {
  /** No inner header. */
  public static final int NONE = 0;

  /** An IPv4 header and a UDP header. */
  public static final int MIN_INNER_BYTES = Ipv4.HEADER + Udp.HEADER;

  /** Enough for VXLAN, GRE, GTP, GUE and MPLS, with an Ethernet header. Their sizes are even. */
  public static final int MAX_HEADER_BYTES = 64;

  /** Geneve's header (RFC 8926) can be longer. Its first byte counts the words of its options. */
  public static final int GENEVE_HEADER = 8;

  public static final int GENEVE_OPTION_WORDS = 0x3F;

  /** The possible lengths of a link header between Geneve's options and the inner packet. */
  public static final List<Integer> LINK_HEADERS =
      List.of(0, Ethernet.HEADER, Ethernet.TAGGED_HEADER);

  private Tunnel() {}

  /** {@return the offset of the inner IP header from the outer, or {@link #NONE}} */
  public static int findInner(long ip, int length, int protocol, int transport) {
    if (protocol != IpProtocol.UDP
        && protocol != IpProtocol.GRE
        && protocol != IpProtocol.IPV4
        && protocol != IpProtocol.IPV6) {
      return NONE;
    }
    int payload = transport + (protocol == IpProtocol.UDP ? Udp.HEADER : 0);
    if (payload + MIN_INNER_BYTES > length) {
      return NONE;
    }
    for (int at = payload; at <= payload + MAX_HEADER_BYTES; at += 2) {
      if (isInner(ip + at, length - at)) {
        return at;
      }
    }
    int afterGeneve = payload + GENEVE_HEADER + 4 * (Mem.getU8(ip + payload) & GENEVE_OPTION_WORDS);
    for (int i = 0; i < LINK_HEADERS.size(); i++) {
      int at = afterGeneve + LINK_HEADERS.get(i);
      if (isInner(ip + at, length - at)) {
        return at;
      }
    }
    return NONE;
  }

  private static boolean isInner(long header, int left) {
    return left >= MIN_INNER_BYTES
        && switch (Mem.getU8(header) >>> 4) {
          case 4 -> Mem.getU16Be(header + Ipv4.LENGTH) == left;
          case 6 -> Mem.getU16Be(header + Ipv6.PAYLOAD_LENGTH) + Ipv6.HEADER == left;
          default -> false;
        };
  }
}
