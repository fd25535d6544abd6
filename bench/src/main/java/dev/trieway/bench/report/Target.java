package dev.trieway.bench.report;

/** A bound that the median of a score must keep. */
public record Target(double bound, boolean floor) {
  public static Target atLeast(double bound) {
    return new Target(bound, true);
  }

  public static Target atMost(double bound) {
    return new Target(bound, false);
  }

  boolean holdsFor(double value) {
    return floor ? value >= bound : value <= bound;
  }

  @Override
  public String toString() {
    return (floor ? "at least " : "at most ") + Numbers.format(bound);
  }
}
