package dev.trieway.control.routing;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/**
 * The difference between the config's routes and a whole new list of them. It is found in slices,
 * while other sources go on. Unchanged prefixes are not touched.
 */
public final class Replacement implements AutoCloseable {
  private static final int SLICE = 2048;

  private final Routing routing;
  private final ByPlace wanted;
  private final Plan plan = new Plan();
  private final Walk walk = new Walk(RouteFilter.ALL);
  private int compared;
  private int passed;
  private long added;
  private long removed;
  private long forgotten;

  /**
   * How much differs. A changed route counts as removed and as added.
   *
   * @param forgotten how many of the removed routes were hidden
   */
  public record Result(long added, long removed, long forgotten) {}

  private Replacement(Routing routing, RouteList wanted) {
    this.routing = routing;
    this.wanted = new ByPlace(wanted.size(), wanted::get);
  }

  /** Finds the difference, and changes nothing. Any thread but the control thread calls. */
  static Replacement find(Routing routing, ControlLoop loop, RouteList wanted) {
    Replacement replacement = new Replacement(routing, wanted);
    try {
      loop.awaitSlices(replacement::findDiffering);
      loop.awaitSlices(replacement::findAbandoned);
      return replacement;
    } catch (RuntimeException e) {
      replacement.close();
      throw e;
    }
  }

  public Result result() {
    return new Result(added, removed, forgotten);
  }

  /** Tells of each route that would go, and of each that would come. */
  public void describe(Consumer<Route> gone, Consumer<Route> come) {
    plan.describe(gone, come);
  }

  /** Applies it whole, or throws {@link RouteException} if a table is full. */
  void carryOut(ControlLoop loop) {
    plan.carryOut(routing, loop);
  }

  @Override
  public void close() {
    plan.close();
  }

  private boolean findDiffering() {
    for (int step = 0; step < SLICE && compared < wanted.size(); step++) {
      Route first = wanted.route(compared);
      int table = first.attributes().table();
      int end = wanted.endOfPrefix(compared);
      List<StoredRoute> old = StoredRoute.staticOnes(routing.tables.entries(table, first.prefix()));
      if (end - compared > 1
          || old.size() != 1
          || old.getFirst().source() != Source.CONFIG
          || !old.getFirst().attributes().equals(first.attributes())) {
        replace(
            table,
            first.prefix(),
            old,
            IntStream.range(compared, end)
                .mapToObj(at -> wanted.route(at).attributes())
                .distinct()
                .toList());
      }
      compared = end;
    }
    return compared == wanted.size();
  }

  private boolean findAbandoned() {
    return walk.advance(
        routing.tables,
        SLICE,
        (prefix, set) -> {
          List<StoredRoute> old = StoredRoute.staticOnes(set.entries);
          if (!old.isEmpty() && !isWanted(new Route(prefix, old.getFirst().attributes()))) {
            replace(set.table.id, prefix, old, List.of());
          }
        });
  }

  /**
   * Hidden routes stay hidden. Routes that tie are tried in their order, so another order differs
   * too.
   */
  private void replace(
      int table, Prefix prefix, List<StoredRoute> old, List<RouteAttributes> routes) {
    List<StoredRoute> next = new ArrayList<>(routes.size());
    for (StoredRoute entry : old) {
      if (entry.source() != Source.CONFIG) {
        next.add(entry);
      } else if (!routes.contains(entry.attributes())) {
        removed++;
        forgotten += entry.hidden() ? 1 : 0;
      }
    }
    for (RouteAttributes route : routes) {
      StoredRoute entry = StoredRoute.ofStatic(Source.CONFIG, route);
      boolean hidden = old.contains(entry.withHidden(true));
      added += hidden || old.contains(entry) ? 0 : 1;
      next.add(entry.withHidden(hidden));
    }
    Edit.checkCount(prefix, next);
    next.sort(StoredRoute.PREFERENCE);
    plan.add(table, prefix, old, next);
  }

  /** The walk has the same order as the list, so one pass over the list answers every question. */
  private boolean isWanted(Route route) {
    while (passed < wanted.size() && ByPlace.ORDER.compare(wanted.route(passed), route) < 0) {
      passed++;
    }
    return passed < wanted.size() && ByPlace.ORDER.compare(wanted.route(passed), route) == 0;
  }
}
