package dev.trieway.forwarder.ip;

import dev.trieway.forwarder.memory.Mem;

/**
 * The IPv4 header (RFC 791).
 *
 * <pre>
 * 0         1     2        4    6          8     9       10         12       16            20
 * | ver ihl | tos | length | id | fragment | ttl | proto | checksum | source | destination |
 * </pre>
 */
public final class Ipv4 {
  public static final int TOS = 1;
  public static final int LENGTH = 2;
  public static final int ID = 4;
  public static final int FRAGMENT = 6;
  public static final int TTL = 8;
  public static final int PROTOCOL = 9;
  public static final int CHECKSUM = 10;
  public static final int SOURCE = 12;
  public static final int DESTINATION = 16;
  public static final int HEADER = 20;
  public static final int MAX_LENGTH = 65_535;

  /** The first byte of a header without options. */
  public static final int PLAIN = 0x45;

  public static final int DONT_FRAGMENT = 0x4000;
  public static final int MORE_FRAGMENTS = 0x2000;
  public static final int OFFSET_MASK = 0x1FFF;

  private Ipv4() {}

  /**
   * {@return the little-endian word at {@link #TTL}, with the TTL lowered by one} The TTL must not
   * be 0. The checksum is updated as in RFC 1624, and never becomes 0xFFFF.
   */
  public static int decrementTtlWord(int word) {
    int checksum = (word >>> 16) + 1;
    checksum += (checksum + 1) >>> 16;
    return checksum << 16 | ((word - 1) & 0xFFFF);
  }

  /** {@return where a fragment's data belongs in that of the whole packet, in bytes} */
  public static int fragmentOffset(long ip) {
    return 8 * (Mem.getU16Be(ip + FRAGMENT) & OFFSET_MASK);
  }

  public static boolean isFragment(long ip) {
    return (Mem.getU16Be(ip + FRAGMENT) & (MORE_FRAGMENTS | OFFSET_MASK)) != 0;
  }

  public static void setChecksum(long ip, int headerLength) {
    Mem.putU16(ip + CHECKSUM, 0);
    Mem.putU16(ip + CHECKSUM, ~Checksum.fold(Checksum.sum(ip, headerLength)));
  }

  /** {@return whether the address is in 0/8 or 127/8} */
  public static boolean isMartian(int address) {
    return address >>> 24 == 0 || address >>> 24 == 127;
  }

  /** {@return whether the address is multicast or the limited broadcast} */
  public static boolean isGroup(int address) {
    return address >>> 28 == 0xE || address == -1;
  }

  /** {@return whether the address is in 169.254/16} */
  public static boolean isLinkLocal(int address) {
    return address >>> 16 == 0xA9FE;
  }
}
