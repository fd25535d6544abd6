package dev.trieway.config;

import java.time.Duration;
import java.util.List;

/**
 * The {@code [kernel]} section, when it has {@code routes = true}.
 *
 * @param tables Linux's tables to follow, each into our table of the same number
 * @param holdTime how long the routes of a daemon that has gone are kept
 */
public record KernelConfig(List<Integer> tables, int distance, Duration holdTime) {
  public static final int DEFAULT_DISTANCE = 30;
  public static final Duration DEFAULT_HOLD_TIME = Duration.ofSeconds(60);

  public KernelConfig {
    tables = List.copyOf(tables);
  }
}
