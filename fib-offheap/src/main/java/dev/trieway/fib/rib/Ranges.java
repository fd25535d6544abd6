package dev.trieway.fib.rib;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * An immutable set of keys, stored as the sorted keys at which membership changes. A key is in the
 * set if an odd number of those edges are at or before it. So a set has just one form.
 */
public final class Ranges {
  public static final Ranges EMPTY = new Ranges(new long[0]);

  /** Whether a key is in a combination of two sets. One that is in neither must stay out. */
  public interface Rule {
    boolean keeps(boolean inFirst, boolean inSecond);
  }

  /** Each edge is a high half and a low half. */
  private final long[] edges;

  private Ranges(long[] edges) {
    this.edges = edges;
  }

  /** The keys from the start of one span to the end of another. */
  public static Ranges of(RawPrefix first, RawPrefix last) {
    RawPrefix end = last.following();
    return new Ranges(
        (end.high() | end.low()) == 0
            ? new long[] {first.high(), first.low()}
            : new long[] {first.high(), first.low(), end.high(), end.low()});
  }

  public int edges() {
    return edges.length / 2;
  }

  public long high(int edge) {
    return edges[2 * edge];
  }

  public long low(int edge) {
    return edges[2 * edge + 1];
  }

  public boolean contains(long high, long low) {
    return (KeyBits.firstAfter(edges, 0, edges(), high, low) & 1) != 0;
  }

  /** The part of this set that lies in another, which is a single range. */
  public Ranges within(Ranges range) {
    int from = KeyBits.firstAfter(edges, 0, edges(), range.high(0), range.low(0));
    boolean hasEnd = range.edges() == 2;
    int to =
        hasEnd ? KeyBits.firstAfter(edges, from, edges(), range.high(1), range.low(1)) : edges();
    to -= hasEnd && to > from && compare(to - 1, range.high(1), range.low(1)) == 0 ? 1 : 0;
    int before = from % 2;
    int after = hasEnd ? to % 2 : 0;
    if (before + to - from + after == 0) {
      return EMPTY;
    }
    long[] part = new long[2 * (before + to - from + after)];
    System.arraycopy(range.edges, 0, part, 0, 2 * before);
    System.arraycopy(edges, 2 * from, part, 2 * before, 2 * (to - from));
    System.arraycopy(range.edges, 2 * after, part, part.length - 2 * after, 2 * after);
    return new Ranges(part);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Ranges ranges && Arrays.equals(edges, ranges.edges);
  }

  @Override
  public int hashCode() {
    return Arrays.hashCode(edges);
  }

  private int compare(int edge, long high, long low) {
    return high(edge) != high
        ? Long.compareUnsigned(high(edge), high)
        : Long.compareUnsigned(low(edge), low);
  }

  public Ranges combine(Ranges other, Rule rule) {
    if (other.edges() == 0) {
      return rule.keeps(true, false) ? this : EMPTY;
    }
    long[] result = new long[edges.length + other.edges.length];
    int count = 0;
    int own = 0;
    int theirs = 0;
    while (own < edges() || theirs < other.edges()) {
      int order =
          own == edges()
              ? 1
              : theirs == other.edges() ? -1 : compare(own, other.high(theirs), other.low(theirs));
      result[2 * count] = order <= 0 ? high(own) : other.high(theirs);
      result[2 * count + 1] = order <= 0 ? low(own) : other.low(theirs);
      own += order <= 0 ? 1 : 0;
      theirs += order >= 0 ? 1 : 0;
      count += rule.keeps(own % 2 == 1, theirs % 2 == 1) != (count % 2 == 1) ? 1 : 0;
    }
    return new Ranges(2 * count == result.length ? result : Arrays.copyOf(result, 2 * count));
  }
}
