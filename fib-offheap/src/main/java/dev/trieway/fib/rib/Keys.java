package dev.trieway.fib.rib;

/**
 * Arithmetic on keys. A key is 128 bits in two longs, numbered from the most significant bit. An
 * IPv4 address takes bits 0 to 31, so that one implementation serves both families.
 */
public final class Keys {
  private Keys() {}

  public static long ofIpv4(int address) {
    return (long) address << 32;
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
}
