package dev.trieway.config.file;

import dev.trieway.config.file.sink.RouteSink;
import dev.trieway.config.problem.Place;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteChange.Verb;
import dev.trieway.fib.Family;
import dev.trieway.fib.Ipv4Rib;
import dev.trieway.fib.Ipv6Rib;
import dev.trieway.fib.Prefix;
import dev.trieway.fib.Rib;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;

/**
 * Lets a route file be a script of {@code route add} and {@code route replace} commands. A route
 * that has gone to the sink cannot be taken back, so a command that would delete or change an
 * earlier route is an error.
 */
final class ScriptLines implements AutoCloseable {
  private static final int REMEMBERED = 1 << 16;

  private final RouteSink sink;

  /** The routes since the last {@code replace}. Most files have none, and are never indexed. */
  private final PrefixQueue unindexed = new PrefixQueue();

  /**
   * Each prefix's first route, as an index into {@link #attributes}. A script may be a full table.
   */
  private final Map<Family, Rib> firstRoutes = new EnumMap<>(Family.class);

  /** The first route of each other {@link #rank} of a prefix. */
  private final Map<Route, RouteAttributes> firstOfOtherRanks = new HashMap<>();

  private final List<RouteAttributes> attributes = new ArrayList<>();
  private final Map<RouteAttributes, Integer> numbers = new HashMap<>();

  /** Readers share attributes between routes, so this saves most hashing. */
  private final IdentityHashMap<RouteAttributes, Integer> recentNumbers = new IdentityHashMap<>();

  ScriptLines(RouteSink sink) {
    this.sink = sink;
  }

  void route(Route route, Place place) {
    sink.accept(route, place);
    unindexed.add(route.prefix(), number(route.attributes()));
  }

  void change(RouteChange change) {
    if (change.verb() == Verb.DELETE) {
      throw new IllegalArgumentException(
          "a route file cannot delete routes; 'trieway route batch' reads such lines");
    }
    Route route = change.route();
    if (change.verb() == Verb.REPLACE) {
      unindexed.drain(this::firstOfRank);
      RouteAttributes winner = firstOfRank(route.prefix(), number(route.attributes()));
      if (!winner.equals(route.attributes())) {
        throw new IllegalArgumentException(
            "a route file cannot replace its own route "
                + new Route(route.prefix(), winner)
                + "; remove that line, or use 'trieway route batch'");
      }
      sink.accept(route, change.place());
    } else {
      route(route, change.place());
    }
  }

  @Override
  public void close() {
    unindexed.close();
    firstRoutes.values().forEach(Rib::close);
  }

  /** Indexes a route, and returns the first one of its prefix and rank. */
  private RouteAttributes firstOfRank(Prefix prefix, int number) {
    RouteAttributes own = attributes.get(number);
    Rib rib =
        firstRoutes.computeIfAbsent(
            prefix.family(), family -> family == Family.IPV4 ? Ipv4Rib.create() : Ipv6Rib.create());
    int handle = rib.exact(prefix);
    if (handle == Rib.NONE) {
      rib.insert(prefix, number);
      return own;
    }
    RouteAttributes first = attributes.get((int) rib.nextHop(handle));
    return rank(first).equals(rank(own))
        ? first
        : firstOfOtherRanks.computeIfAbsent(new Route(prefix, rank(own)), _ -> own);
  }

  private int number(RouteAttributes route) {
    Integer number = recentNumbers.get(route);
    if (number == null) {
      number = numbers.computeIfAbsent(route, _ -> attributes.size());
      if (number == attributes.size()) {
        attributes.add(route);
      }
      if (recentNumbers.size() == REMEMBERED) {
        recentNumbers.clear();
      }
      recentNumbers.put(route, number);
    }
    return number;
  }

  /**
   * {@return a route's rank: the table, tos, distance and metric by which {@code replace} finds it}
   */
  private static RouteAttributes rank(RouteAttributes route) {
    boolean implied = route.distance() == RouteAttributes.SOURCE_DISTANCE;
    return RouteAttributes.BARE
        .withTable(route.table())
        .withTos(route.tos())
        .withDistance(implied ? RouteAttributes.STATIC_DISTANCE : route.distance())
        .withMetric(route.metric());
  }
}
