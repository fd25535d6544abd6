package dev.trieway.config.route;

import java.util.List;
import java.util.Set;

/**
 * A route as it was typed. In {@code route del}, what was left out matches anything.
 *
 * @param given which optional parts were typed, since a default looks the same as a typed value
 */
public record RouteSpec(Route route, Set<Part> given) {
  private static final Set<Part> ALL_PARTS = Set.of(Part.values());

  /** An optional part of a route. */
  public enum Part {
    TYPE,
    TOS,
    METRIC,
    TABLE
  }

  public RouteSpec {
    given = Set.copyOf(given);
  }

  /** {@return the route with every part given} */
  public static RouteSpec exactly(Route route) {
    return new RouteSpec(route, ALL_PARTS);
  }

  /**
   * {@return whether a route of the same prefix has all that was typed} As in Linux, the table and
   * the tos must be equal even if they were left out.
   */
  public boolean matches(RouteAttributes other) {
    RouteAttributes typed = route.attributes();
    return typed.table() == other.table()
        && typed.tos() == other.tos()
        && (!given.contains(Part.TYPE) || typed.type() == other.type())
        && (!given.contains(Part.METRIC) || typed.metric() == other.metric())
        && (typed.distance() == RouteAttributes.SOURCE_DISTANCE
            || typed.distance() == other.distance())
        && (typed.label() == null || typed.label().equals(other.label()))
        && (typed.backup() == null
            || (other.backup() != null && other.backup().matches(typed.backup())))
        && typed.nextHops().stream().allMatch(pattern -> anyMatches(other.nextHops(), pattern));
  }

  private static boolean anyMatches(List<NextHop> nextHops, NextHop pattern) {
    return nextHops.stream().anyMatch(nextHop -> nextHop.matches(pattern));
  }
}
