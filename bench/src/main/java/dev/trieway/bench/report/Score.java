package dev.trieway.bench.report;

import org.jspecify.annotations.Nullable;

/** A conclusion drawn from the samples, most often a ratio, and its target if it has one. */
public record Score(Samples samples, String unit, @Nullable Target target, @Nullable Boolean met) {
  /** The unit of a ratio. */
  public static final String TIMES = "x";

  Score(Samples samples, String unit, @Nullable Target target) {
    this(samples, unit, target, target == null ? null : target.holdsFor(samples.median()));
  }

  String verdict() {
    return met == null ? "" : met ? "met" : "missed";
  }
}
