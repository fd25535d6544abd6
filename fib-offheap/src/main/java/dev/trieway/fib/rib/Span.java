package dev.trieway.fib.rib;

/** A prefix of either family, as {@link Keys} has it. For walks that need not be quick. */
public record Span(long high, long low, int length) {
  public static final Span ALL = new Span(0, 0, 0);

  /** This prefix with the top bits of a pattern appended. They must not reach across bit 64. */
  public Span extendedBy(long pattern, int bits) {
    long added = (pattern & Keys.highMask(bits)) >>> length;
    return length < Long.SIZE
        ? new Span(high | added, low, length + bits)
        : new Span(high, low | added, length + bits);
  }

  /** The prefix of this length that comes next; the very last is followed by the first. */
  public Span following() {
    long nextLow = (low | ~Keys.lowMask(length)) + 1;
    return new Span((high | ~Keys.highMask(length)) + (nextLow == 0 ? 1 : 0), nextLow, length);
  }

  /** Whether the other prefix begins inside this one. */
  public boolean holdsStartOf(Span other) {
    return Keys.commonLength(high, low, other.high, other.low) >= length;
  }
}
