package dev.trieway.forwarder.ip;

import dev.trieway.forwarder.memory.Mem;

/**
 * Reads a packet's {@link Flow#hash}. Only the first fragment has ports, so no fragment's hash
 * covers them, and the fragments of one packet take one path.
 */
public final class FlowHash {
  private FlowHash() {}

  /** {@return the hash of a packet of which {@code length} bytes, a header at least, are there} */
  public static long of(long ip, int length, boolean ipv6) {
    return ipv6 ? ofIpv6(ip, length) : ofIpv4(ip, length);
  }

  private static long ofIpv4(long ip, int length) {
    int header = (Mem.getU8(ip) & 0xF) * 4;
    int protocol = Mem.getU8(ip + Ipv4.PROTOCOL);
    boolean ports = !Ipv4.isFragment(ip) && Flow.hasPorts(protocol) && header + 4 <= length;
    long source = (long) Mem.getIntBe(ip + Ipv4.SOURCE) << 32;
    long destination = (long) Mem.getIntBe(ip + Ipv4.DESTINATION) << 32;
    return Flow.hash(source, 0, destination, 0, protocol, ports ? Mem.getIntBe(ip + header) : 0);
  }

  /** Behind any extension header the flow label stands in for the ports (RFC 6438). */
  private static long ofIpv6(long ip, int length) {
    int protocol = Mem.getU8(ip + Ipv6.NEXT_HEADER);
    boolean ports = Flow.hasPorts(protocol) && Ipv6.HEADER + 4 <= length;
    return Flow.hash(
        Mem.getLongBe(ip + Ipv6.SOURCE),
        Mem.getLongBe(ip + Ipv6.SOURCE + 8),
        Mem.getLongBe(ip + Ipv6.DESTINATION),
        Mem.getLongBe(ip + Ipv6.DESTINATION + 8),
        protocol,
        ports ? Mem.getIntBe(ip + Ipv6.HEADER) : Mem.getIntBe(ip) & Ipv6.FLOW_LABEL_MASK);
  }
}
