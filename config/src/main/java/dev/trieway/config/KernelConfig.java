package dev.trieway.config;

import java.util.List;

/**
 * The {@code [kernel]} section, when it has {@code routes = true}.
 *
 * @param tables Linux's tables to follow, each into our table of the same number
 */
public record KernelConfig(List<Integer> tables, int distance) {
  public static final int DEFAULT_DISTANCE = 30;

  public KernelConfig {
    tables = List.copyOf(tables);
  }
}
