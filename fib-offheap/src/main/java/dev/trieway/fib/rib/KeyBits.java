package dev.trieway.fib.rib;

/**
 * Arithmetic on keys. A key is 128 bits in two longs, numbered from the most significant bit. An
 * IPv4 address takes bits 0 to 31, so that one implementation serves both families.
 */
public final class KeyBits {
  private KeyBits() {}

  public static long ofIpv4(int address) {
    return (long) address << 32;
  }

  /** The first 32 bits of a key or a window. */
  public static int top(long high) {
    return (int) (high >>> 32);
  }

  /** The high half of the netmask for a length from 0 to 128. */
  public static long highMask(int length) {
    return length >= 64 ? -1L : ~(-1L >>> length);
  }

  /** The low half of the netmask for a length from 0 to 128. */
  public static long lowMask(int length) {
    return length <= 64 ? 0 : -1L << (128 - length);
  }

  static int bit(long high, long low, int pos) {
    return (int) (window(high, low, pos) >>> 63);
  }

  /** How many leading bits two keys share, from 0 to 128. */
  public static int commonLength(long high, long low, long otherHigh, long otherLow) {
    return high != otherHigh
        ? Long.numberOfLeadingZeros(high ^ otherHigh)
        : 64 + Long.numberOfLeadingZeros(low ^ otherLow);
  }

  /** A key from {@code pos} on, as far as the half that holds that bit goes. */
  public static long window(long high, long low, int pos) {
    return (pos < Long.SIZE ? high : low) << pos;
  }

  /** Whether an IPv6 key is in ::ffff:0:0/96. */
  public static boolean isMapped(long high, long low) {
    return high == 0 && low >>> 32 == 0xffff;
  }

  /**
   * Searches sorted keys, each a high half and a low half, without a branch that could be
   * mispredicted.
   *
   * @return the index of the first from {@code from} on that is after the key, or {@code to}
   */
  public static int firstAfter(long[] keys, int from, int to, long high, long low) {
    for (int count = to - from + 1; count > 1; ) {
      int half = count >>> 1;
      int at = 2 * (from + half - 1);
      from += half & ~(keys[at] == high ? belowMask(low, keys[at + 1]) : belowMask(high, keys[at]));
      count -= half;
    }
    return from;
  }

  /** All ones if one number is below the other as unsigned numbers, and else 0. */
  private static int belowMask(long one, long other) {
    return (int) ((((one - other) & ~(one ^ other)) | (~one & other)) >> (Long.SIZE - 1));
  }
}
