package dev.trieway.config;

import org.jspecify.annotations.Nullable;

/**
 * The {@code [fib]} section. It holds for each family of each table; null is the library's default.
 *
 * @param memoryCap in bytes
 * @param maxRibNodes routes and the intermediate nodes between them
 */
public record FibConfig(
    @Nullable Long memoryCap,
    @Nullable Integer maxRibNodes,
    @Nullable Integer inflateThreshold,
    @Nullable Integer halveThreshold) {
  public static final FibConfig DEFAULTS = new FibConfig(null, null, null, null);
}
