package dev.trieway.bench.traffic;

import dev.trieway.bench.router.Addresses;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.memory.Mem;

/**
 * The generator's frames. This shares no packet logic with the router, whose work it checks.
 *
 * <pre>
 * 0          14     34                 42               56         60
 * | Ethernet | IPv4 | UDP, no checksum | sequence | ... | sequence |
 * </pre>
 */
final class GeneratedFrames {
  /** With its check sequence, a frame has 64 bytes on a wire. */
  static final int BYTES = 60;

  static final int TTL = 64;
  static final int ETHER_TYPE = 0x0800;

  private static final int IP = 14;
  private static final int UDP = 34;
  private static final int PAYLOAD = 42;
  private static final int PROTOCOL_UDP = 17;
  private static final int SOURCE = Addresses.generator(Family.IPV4).toInt();
  private static final long IP_START = (0x4500_0000L | (BYTES - IP)) << 32;
  private static final long UDP_HEADER =
      (long) TrafficPattern.UDP_PORT << 48
          | (long) TrafficPattern.UDP_PORT << 32
          | (BYTES - UDP) << 16;

  private GeneratedFrames() {}

  static void write(long frame, int destination, int sequence) {
    Mem.putLongBe(frame, Addresses.ROUTER_MAC << 16 | Addresses.GENERATOR_MAC >>> 32);
    Mem.putIntBe(frame + 8, (int) Addresses.GENERATOR_MAC);
    Mem.putU16Be(frame + 12, ETHER_TYPE);
    Mem.putLongBe(frame + IP, IP_START);
    Mem.putLongBe(frame + IP + 8, ipMiddle(TTL, destination));
    Mem.putIntBe(frame + IP + 16, destination);
    Mem.putLongBe(frame + UDP, UDP_HEADER);
    Mem.putInt(frame + PAYLOAD, sequence);
    Mem.putInt(frame + BYTES - Integer.BYTES, sequence);
  }

  /** False for ICMP errors, and for what the hosts send by themselves. */
  static boolean isTestTraffic(long frame, int length) {
    return length >= PAYLOAD + Integer.BYTES
        && Mem.getU8(frame + IP) >> 4 == 4
        && Mem.getU8(frame + IP + 9) == PROTOCOL_UDP;
  }

  static int sequence(long frame) {
    return Mem.getInt(frame + PAYLOAD);
  }

  /** Whether a frame is as it was written, except for its MAC addresses and this TTL. */
  static boolean isIntact(long frame, int length, int destination, int ttl) {
    return length == BYTES
        && Mem.getU16Be(frame + 12) == ETHER_TYPE
        && Mem.getLongBe(frame + IP) == IP_START
        && sameButForZeroSign(Mem.getLongBe(frame + IP + 8), ipMiddle(ttl, destination))
        && Mem.getIntBe(frame + IP + 16) == destination
        && Mem.getLongBe(frame + UDP) == UDP_HEADER
        && Mem.getInt(frame + BYTES - Integer.BYTES) == sequence(frame);
  }

  /** An incremental update may write a checksum of zero as 0xFFFF (RFC 1624, section 3). */
  private static boolean sameButForZeroSign(long found, long expected) {
    return found == expected
        || ((char) (expected >>> 32) == 0 && found == (expected | 0xFFFFL << 32));
  }

  /** Bytes 8 to 15 of the IP header: TTL, protocol, checksum and source. */
  private static long ipMiddle(int ttl, int destination) {
    int ttlAndProtocol = ttl << 8 | PROTOCOL_UDP;
    int sum = 0x4500 + BYTES - IP + ttlAndProtocol + addHalves(SOURCE) + addHalves(destination);
    long checksum = ~addHalves(addHalves(sum)) & 0xFFFF;
    return (long) ttlAndProtocol << 48 | checksum << 32 | Integer.toUnsignedLong(SOURCE);
  }

  private static int addHalves(int word) {
    return (word >>> 16) + (word & 0xFFFF);
  }
}
