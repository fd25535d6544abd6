package dev.trieway.control.tools.demo;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteType;
import dev.trieway.config.route.TableIds;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.agrona.collections.Long2LongHashMap;

/**
 * Any table, mapped onto the demo's ports. Each gateway or port that it names stands for one of the
 * exits, and routes that name none are spread over them. The demo's packets have no DSCP and arrive
 * in the main table, so each prefix keeps the one route that they would take.
 */
public final class DemoTable {
  private static final long PLAIN_RANK = rank(RouteAttributes.BARE);
  private static final List<RouteAttributes> ATTRIBUTES =
      IntStream.rangeClosed(0, Outcomes.DISCARD).mapToObj(DemoTable::attributes).toList();

  private final List<ReferenceTable> models =
      List.of(new ReferenceTable(Family.IPV4), new ReferenceTable(Family.IPV6));
  private final Map<String, Integer> exitOfTarget = new HashMap<>();
  private final Long2LongHashMap unusualRanks = new Long2LongHashMap(PLAIN_RANK);
  private final SplittableRandom random = new SplittableRandom(1);
  private long offered;

  /** {@return the route that gives a prefix these outcomes} */
  static Route route(Prefix prefix, int outcomes) {
    return new Route(prefix, ATTRIBUTES.get(outcomes));
  }

  public void add(Route route) {
    offered++;
    RouteAttributes attributes = route.attributes();
    if (attributes.table() != TableIds.MAIN
        || attributes.tos() != 0
        || attributes.type() == RouteType.LOCAL) {
      return;
    }
    ReferenceTable model = model(route.prefix().family());
    int number = model.intern(route.prefix());
    long key = 2L * number + (model.family() == Family.IPV4 ? 0 : 1);
    boolean isNew = model.outcomes(number) == Outcomes.NO_ROUTE;
    if (isNew || rank(attributes) < unusualRanks.get(key)) {
      model.set(number, outcomes(attributes));
      if (rank(attributes) == PLAIN_RANK) {
        unusualRanks.remove(key);
      } else {
        unusualRanks.put(key, rank(attributes));
      }
    }
  }

  public int size(Family family) {
    return model(family).size();
  }

  ReferenceTable model(Family family) {
    return models.get(family == Family.IPV4 ? 0 : 1);
  }

  public int size() {
    return models.stream().mapToInt(ReferenceTable::size).sum();
  }

  /** {@return how many routes were added that the demo's packets could never take} */
  public long leftOut() {
    return offered - size();
  }

  public void forEach(Consumer<Route> sink) {
    for (ReferenceTable model : models) {
      for (int number = 0; number < model.size(); number++) {
        sink.accept(route(model.prefix(number), model.outcomes(number)));
      }
    }
  }

  private int outcomes(RouteAttributes attributes) {
    if (attributes.lacksNextHop()) {
      return Outcomes.exit(random.nextInt(Outcomes.EXITS.size()));
    }
    int outcomes = 0;
    for (NextHop hop : attributes.nextHops()) {
      int next = exitOfTarget.size() % Outcomes.EXITS.size();
      outcomes |= Outcomes.exit(exitOfTarget.computeIfAbsent(hop.target(), _ -> next));
    }
    return outcomes == 0 ? Outcomes.DISCARD : outcomes;
  }

  /** {@return distance, then metric} A route that names no distance has a static route's, 1. */
  private static long rank(RouteAttributes attributes) {
    int distance = attributes.distance();
    return (distance == RouteAttributes.SOURCE_DISTANCE ? 1L : distance) << 32
        | attributes.metric();
  }

  private static RouteAttributes attributes(int outcomes) {
    List<NextHop> hops = Outcomes.exits(outcomes).stream().map(NextHop::ofDev).toList();
    return hops.isEmpty()
        ? RouteAttributes.of(RouteType.BLACKHOLE)
        : RouteAttributes.BARE.withNextHops(hops);
  }
}
