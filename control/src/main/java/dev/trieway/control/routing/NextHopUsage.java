package dev.trieway.control.routing;

import dev.trieway.config.route.NextHop;
import dev.trieway.control.routing.nexthop.NextHops;
import dev.trieway.control.routing.nexthop.Resolution;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.SequencedMap;
import java.util.function.BooleanSupplier;

/** Counts the routes of each next hop, and resolves it. The control thread runs it in slices. */
public final class NextHopUsage implements BooleanSupplier {
  private static final int SLICE = 512;

  /** A next hop as routes name it, how many name it, and what it resolves to. */
  public record Use(int table, NextHop nextHop, long routes, Resolution resolution) {}

  private record Key(int table, NextHop nextHop) {}

  private final NextHops nextHops;
  private final RouteQueries queries;
  private final Queue<RouteSet> sets = new ArrayDeque<>();
  private final SequencedMap<Key, Long> counts = new LinkedHashMap<>();
  private final List<Use> uses = new ArrayList<>();

  NextHopUsage(RouteTables tables, NextHops nextHops, RouteQueries queries) {
    this.nextHops = nextHops;
    this.queries = queries;
    tables.all().forEach(table -> sets.addAll(table.sets()));
  }

  /** Does a slice, and returns whether it was the last. */
  @Override
  public boolean getAsBoolean() {
    for (int left = SLICE; left > 0; left--) {
      if (!sets.isEmpty()) {
        count(sets.remove());
      } else if (!counts.isEmpty()) {
        Map.Entry<Key, Long> next = counts.pollFirstEntry();
        Key key = next.getKey();
        uses.add(
            new Use(
                key.table, key.nextHop, next.getValue(), queries.resolve(key.table, key.nextHop)));
      } else {
        return true;
      }
    }
    return false;
  }

  /** {@return the result, after the last slice} */
  public List<Use> uses() {
    return uses;
  }

  private void count(RouteSet set) {
    for (StoredRoute entry : set.entries) {
      if (!entry.hidden() && set.prefixes > 0) {
        RouteQueries.allNextHops(nextHops.writtenOut(entry.attributes(), entry.group()))
            .map(hop -> new Key(set.table.id, NextHop.of(hop.gateway(), hop.dev())))
            .distinct()
            .forEach(key -> counts.merge(key, (long) set.prefixes, Long::sum));
      }
    }
  }
}
