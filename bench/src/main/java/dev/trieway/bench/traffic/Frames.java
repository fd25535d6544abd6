package dev.trieway.bench.traffic;

import dev.trieway.bench.router.Addresses;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.memory.Mem;

/**
 * The generator's frames. This shares no packet logic with the router, whose work it checks.
 *
 * <pre>
 * | Ethernet, if the link has it | IPv4 or IPv6 | UDP, no checksum | sequence | ... | sequence |
 * </pre>
 */
final class Frames {
  static final int ETHERNET_BYTES = 14;

  static final int UDP = 17;

  private static final int UDP_BYTES = 8;
  private static final int SOURCE_IPV4 = Addresses.generator(Family.IPV4).toInt();
  private static final Address SOURCE_IPV6 = Addresses.generator(Family.IPV6);

  private Frames() {}

  static int payloadOffset(boolean ipv6) {
    return (ipv6 ? 40 : 20) + UDP_BYTES;
  }

  static int leastLength(boolean ipv6) {
    return payloadOffset(ipv6) + 2 * Integer.BYTES;
  }

  static int etherType(boolean ipv6) {
    return ipv6 ? 0x86DD : 0x0800;
  }

  static void writeEthernet(long frame, boolean ipv6) {
    Mem.putLongBe(frame, Addresses.ROUTER_MAC << 16 | Addresses.GENERATOR_MAC >>> 32);
    Mem.putIntBe(frame + 8, (int) Addresses.GENERATOR_MAC);
    Mem.putU16Be(frame + 12, etherType(ipv6));
  }

  static void writePacket(long ip, Traffic traffic, int sequence) {
    boolean ipv6 = traffic.isIpv6(sequence);
    int length = traffic.length(sequence);
    long high = traffic.high(sequence);
    if (ipv6) {
      Mem.putLongBe(ip, ipv6Start(length, traffic.ttl(sequence)));
      Mem.putLongBe(ip + 8, SOURCE_IPV6.high());
      Mem.putLongBe(ip + 16, SOURCE_IPV6.low());
      Mem.putLongBe(ip + 24, high);
      Mem.putLongBe(ip + 32, traffic.low(sequence));
    } else {
      Mem.putLongBe(ip, ipv4Start(length));
      Mem.putLongBe(ip + 8, ipv4Middle(length, traffic.ttl(sequence), (int) (high >>> 32)));
      Mem.putIntBe(ip + 16, (int) (high >>> 32));
    }
    long payload = ip + payloadOffset(ipv6);
    Mem.putLongBe(payload - UDP_BYTES, udpHeader(length, ipv6));
    Mem.putInt(payload, sequence);
    Mem.putInt(ip + length - Integer.BYTES, sequence);
  }

  /** Whether a packet of the right length is the one written for this number, but for its TTL. */
  static boolean isIntact(long ip, Traffic traffic, int sequence, int ttl) {
    boolean ipv6 = traffic.isIpv6(sequence);
    int length = traffic.length(sequence);
    long high = traffic.high(sequence);
    boolean header =
        ipv6
            ? Mem.getLongBe(ip) == ipv6Start(length, ttl)
                && Mem.getLongBe(ip + 8) == SOURCE_IPV6.high()
                && Mem.getLongBe(ip + 16) == SOURCE_IPV6.low()
                && Mem.getLongBe(ip + 24) == high
                && Mem.getLongBe(ip + 32) == traffic.low(sequence)
            : Mem.getLongBe(ip) == ipv4Start(length)
                && sameButForZeroSign(
                    Mem.getLongBe(ip + 8), ipv4Middle(length, ttl, (int) (high >>> 32)))
                && Mem.getIntBe(ip + 16) == (int) (high >>> 32);
    return header
        && Mem.getLongBe(ip + payloadOffset(ipv6) - UDP_BYTES) == udpHeader(length, ipv6)
        && Mem.getInt(ip + length - Integer.BYTES) == sequence;
  }

  /** An incremental update may write a checksum of zero as 0xFFFF (RFC 1624, section 3). */
  private static boolean sameButForZeroSign(long found, long expected) {
    return found == expected
        || ((char) (expected >>> 32) == 0 && found == (expected | 0xFFFFL << 32));
  }

  private static long ipv6Start(int length, int hopLimit) {
    return 6L << 60 | (length - 40L) << 16 | UDP << 8 | hopLimit;
  }

  private static long ipv4Start(int length) {
    return (0x4500_0000L | length) << 32;
  }

  /** TTL, protocol, checksum and source. */
  private static long ipv4Middle(int length, int ttl, int destination) {
    int ttlAndProtocol = ttl << 8 | UDP;
    int sum = 0x4500 + length + ttlAndProtocol + halves(SOURCE_IPV4) + halves(destination);
    long checksum = ~halves(halves(sum)) & 0xFFFF;
    return (long) ttlAndProtocol << 48 | checksum << 32 | Integer.toUnsignedLong(SOURCE_IPV4);
  }

  private static long udpHeader(int length, boolean ipv6) {
    long udpLength = (long) length - payloadOffset(ipv6) + UDP_BYTES;
    return (long) Traffic.UDP_PORT << 48 | (long) Traffic.UDP_PORT << 32 | udpLength << 16;
  }

  private static int halves(int word) {
    return (word >>> 16) + (word & 0xFFFF);
  }
}
