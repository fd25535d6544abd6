package dev.trieway.fib.rib;

/** A prefix of either family, as {@link KeyBits} has it. For walks that need not be quick. */
public record RawPrefix(long high, long low, int length) {
  public static final RawPrefix ALL = new RawPrefix(0, 0, 0);

  /** This prefix with the top bits of a pattern appended. They must not reach across bit 64. */
  public RawPrefix extendedBy(long pattern, int bits) {
    long added = (pattern & KeyBits.highMask(bits)) >>> length;
    return length < Long.SIZE
        ? new RawPrefix(high | added, low, length + bits)
        : new RawPrefix(high, low | added, length + bits);
  }

  /** The prefix of this length that comes next; the very last is followed by the first. */
  public RawPrefix following() {
    long nextLow = (low | ~KeyBits.lowMask(length)) + 1;
    return new RawPrefix(
        (high | ~KeyBits.highMask(length)) + (nextLow == 0 ? 1 : 0), nextLow, length);
  }

  /** The last key in this prefix, in a family whose keys have this many bits. */
  public RawPrefix lastKey(int keyBits) {
    return new RawPrefix(
        high | (KeyBits.highMask(keyBits) & ~KeyBits.highMask(length)),
        low | (KeyBits.lowMask(keyBits) & ~KeyBits.lowMask(length)),
        keyBits);
  }

  /** Whether the other prefix begins inside this one. */
  public boolean holdsStartOf(RawPrefix other) {
    return KeyBits.commonLength(high, low, other.high, other.low) >= length;
  }
}
