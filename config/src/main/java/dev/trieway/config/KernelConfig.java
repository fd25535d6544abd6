package dev.trieway.config;

import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.stream.Stream;

/**
 * The {@code [kernel]} section, when it has {@code routes = true}.
 *
 * @param tables Linux's tables to follow, each into our table of the same number
 * @param startWait the longest that a start waits for these routes
 */
public record KernelConfig(List<Integer> tables, int distance, Duration startWait) {
  public static final int DEFAULT_DISTANCE = 30;

  public KernelConfig {
    tables = List.copyOf(tables);
  }

  public KernelConfig alsoCopying(Collection<Integer> more) {
    return new KernelConfig(
        Stream.concat(tables.stream(), more.stream()).distinct().toList(), distance, startWait);
  }
}
