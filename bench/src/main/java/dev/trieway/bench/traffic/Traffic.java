package dev.trieway.bench.traffic;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import java.util.List;
import java.util.stream.IntStream;

/** A cycle of packets, laid out for the generator and the sink. A sequence number picks one. */
public final class Traffic {
  /** The next hop of a packet that must not be forwarded. */
  public static final int DROPPED = -1;

  /** The TTL of an ordinary packet. */
  public static final int TTL = 64;

  /** The discard port, as source and destination of every packet. */
  public static final int UDP_PORT = 9;

  private static final int ETHERNET_OVERHEAD = 18;

  /**
   * One packet.
   *
   * @param frameBytes as RFC 2544 counts: with an Ethernet header and check sequence. An IPv6 frame
   *     grows to the least that holds the payload.
   */
  public record Packet(Address destination, int frameBytes, int ttl, int hop) {}

  private final int mask;
  private final long[] highs;
  private final long[] lows;

  /** From the top: next hop 8 bits, TTL 8, IPv6 1, length of the IP packet 15. */
  private final int[] details;

  /** Takes a number of packets that is a power of two. */
  public Traffic(List<Packet> packets) {
    if (Integer.bitCount(packets.size()) != 1) {
      throw new IllegalArgumentException(packets.size() + " is not a power of two");
    }
    mask = packets.size() - 1;
    highs = packets.stream().mapToLong(packet -> packet.destination.high()).toArray();
    lows = packets.stream().mapToLong(packet -> packet.destination.low()).toArray();
    details = packets.stream().mapToInt(Traffic::pack).toArray();
  }

  private static int pack(Packet packet) {
    boolean ipv6 = packet.destination.family() == Family.IPV6;
    int length = Math.max(packet.frameBytes - ETHERNET_OVERHEAD, Frames.leastLength(ipv6));
    return packet.hop << 24 | packet.ttl << 16 | (ipv6 ? 0x8000 : 0) | length;
  }

  long high(int sequence) {
    return highs[sequence & mask];
  }

  long low(int sequence) {
    return lows[sequence & mask];
  }

  int hop(int sequence) {
    return details[sequence & mask] >> 24;
  }

  int ttl(int sequence) {
    return details[sequence & mask] >> 16 & 0xFF;
  }

  boolean isIpv6(int sequence) {
    return (details[sequence & mask] & 0x8000) != 0;
  }

  int length(int sequence) {
    return details[sequence & mask] & 0x7FFF;
  }

  Address destination(int sequence) {
    return new Address(isIpv6(sequence) ? Family.IPV6 : Family.IPV4, high(sequence), low(sequence));
  }

  /** The mean frame, as RFC 2544 counts it. */
  public double meanFrameBytes() {
    return ETHERNET_OVERHEAD + IntStream.rangeClosed(0, mask).map(this::length).average().orElse(0);
  }
}
