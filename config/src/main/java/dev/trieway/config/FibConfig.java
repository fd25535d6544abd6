package dev.trieway.config;

import dev.trieway.fib.FibOptions;

/** The {@code [fib]} section. Its limits apply separately to each family of each table. */
public record FibConfig(long memoryCap, int maxRibNodes, int inflateThreshold, int halveThreshold) {
  public static final FibConfig DEFAULTS = of(FibOptions.defaults());

  private static FibConfig of(FibOptions options) {
    return new FibConfig(
        options.memoryCap(),
        options.maxRibNodes(),
        options.inflateThreshold(),
        options.halveThreshold());
  }

  public FibOptions options() {
    return FibOptions.defaults()
        .withMemoryCap(memoryCap)
        .withMaxRibNodes(maxRibNodes)
        .withThresholds(inflateThreshold, halveThreshold);
  }
}
