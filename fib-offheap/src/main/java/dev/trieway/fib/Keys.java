package dev.trieway.fib;

/**
 * Arithmetic on keys. A key is 128 bits in two longs, numbered from the most significant bit. An
 * IPv4 address takes bits 0 to 31, so that one implementation serves both families.
 */
final class Keys {
  private Keys() {}

  static long ofIpv4(int address) {
    return (long) address << 32;
  }

  /** The high half of the netmask for a length from 0 to 128. */
  static long highMask(int length) {
    return length >= 64 ? -1L : ~(-1L >>> length);
  }

  /** The low half of the netmask for a length from 0 to 128. */
  static long lowMask(int length) {
    return length <= 64 ? 0 : -1L << (128 - length);
  }

  static int bit(long high, long low, int pos) {
    return (int) ((pos < 64 ? high : low) << pos >>> 63);
  }

  /** How many leading bits two keys share, from 0 to 128. */
  static int commonLength(long high, long low, long otherHigh, long otherLow) {
    return high != otherHigh
        ? Long.numberOfLeadingZeros(high ^ otherHigh)
        : 64 + Long.numberOfLeadingZeros(low ^ otherLow);
  }

  /** Refuses a length that the family lacks, and a key with bits set past its length. */
  static void checkPrefix(Family family, long high, long low, int length) {
    if (length < 0 || length > family.bits()) {
      throw new IllegalArgumentException(
          "an " + family + " prefix length is from 0 to " + family.bits() + ", not " + length);
    }
    if ((high & ~highMask(length)) != 0 || (low & ~lowMask(length)) != 0) {
      Address address = new Address(family, high, low);
      throw new IllegalArgumentException(
          "%s/%d has host bits set; its network is %s"
              .formatted(address, length, Prefix.covering(address, length)));
    }
  }
}
