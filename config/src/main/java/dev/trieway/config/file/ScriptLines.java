package dev.trieway.config.file;

import dev.trieway.config.file.RouteChange.Verb;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.fib.Family;
import dev.trieway.fib.Ipv4Rib;
import dev.trieway.fib.Ipv6Rib;
import dev.trieway.fib.Rib;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/**
 * Takes the commands of a script for the routes of a table. A route that has been handed over
 * cannot be taken back, so a command that would undo one is an error.
 */
final class ScriptLines implements Consumer<RouteChange>, AutoCloseable {
  private final RouteSink sink;

  /** Each prefix's first route, as a place in {@link #attributes}. A script may be a full table. */
  private final Map<Family, Rib> firsts = new EnumMap<>(Family.class);

  private final List<RouteAttributes> attributes = new ArrayList<>();
  private final Map<RouteAttributes, Integer> numbers = new HashMap<>();

  /** The first route of each other {@link #rank} of a prefix. */
  private final Map<Route, RouteAttributes> others = new HashMap<>();

  ScriptLines(RouteSink sink) {
    this.sink = sink;
  }

  @Override
  public void accept(RouteChange change) {
    if (change.verb() == Verb.DELETE) {
      throw new IllegalArgumentException(
          "a route file cannot delete routes; 'trieway route batch' reads such lines");
    }
    Route route = change.route();
    RouteAttributes winner = firstOfRank(route);
    if (change.verb() == Verb.REPLACE && !winner.equals(route.attributes())) {
      throw new IllegalArgumentException(
          "a route file cannot replace its own route "
              + new Route(route.prefix(), winner)
              + "; remove that line, or use 'trieway route batch'");
    }
    sink.accept(route, change.place());
  }

  @Override
  public void close() {
    firsts.values().forEach(Rib::close);
  }

  private RouteAttributes firstOfRank(Route route) {
    RouteAttributes own = route.attributes();
    Rib rib =
        firsts.computeIfAbsent(
            route.prefix().family(),
            family -> family == Family.IPV4 ? Ipv4Rib.create() : Ipv6Rib.create());
    int handle = rib.exact(route.prefix());
    if (handle == Rib.NONE) {
      rib.insert(route.prefix(), number(own));
      return own;
    }
    RouteAttributes first = attributes.get((int) rib.nextHop(handle));
    return rank(first).equals(rank(own))
        ? first
        : others.computeIfAbsent(new Route(route.prefix(), rank(own)), _ -> own);
  }

  private int number(RouteAttributes route) {
    int number = numbers.computeIfAbsent(route, _ -> attributes.size());
    if (number == attributes.size()) {
      attributes.add(route);
    }
    return number;
  }

  /** {@return the part of a route by which a {@code replace} finds it} */
  private static RouteAttributes rank(RouteAttributes route) {
    return RouteAttributes.BARE
        .withTable(route.table())
        .withTos(route.tos())
        .withDistance(route.distance())
        .withMetric(route.metric());
  }
}
