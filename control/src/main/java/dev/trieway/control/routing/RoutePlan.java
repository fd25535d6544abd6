package dev.trieway.control.routing;

import dev.trieway.config.route.Route;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.routing.nexthop.BrokenTables;
import dev.trieway.fib.Prefix;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.agrona.collections.IntArrayList;

/**
 * The static routes of many prefixes, before and after a change that has been checked. It is
 * carried out in slices, between which failovers and other sources go on. If a table turns out to
 * be full, the slices so far are undone. The static routes must not change meanwhile.
 */
final class RoutePlan implements AutoCloseable {
  private static final int SLICE = 1024;

  private record Step(int table, List<StoredRoute> before, List<StoredRoute> after) {}

  private final PrefixList<Step> steps = new PrefixList<>();

  /** The prefixes that keep a route come first, so that none goes before its replacement works. */
  private final IntArrayList order = new IntArrayList();

  private final IntArrayList removals = new IntArrayList();
  private int done;

  void add(PrefixRoutes changed) {
    List<StoredRoute> before = StoredRoute.staticOnes(changed.before);
    List<StoredRoute> after = List.copyOf(StoredRoute.staticOnes(changed.routes));
    if (!before.equals(after)) {
      (after.stream().allMatch(StoredRoute::hidden) ? removals : order).addInt(steps.size());
      steps.add(changed.place.prefix(), new Step(changed.place.table(), before, after));
    }
  }

  /** Tells of each route that would go and each that would come, a prefix at a time. */
  void describe(BiConsumer<Route, StoredRoute> gone, BiConsumer<Route, StoredRoute> come) {
    for (int i = 0; i < steps.size(); i++) {
      Step step = steps.value(i);
      difference(steps.prefix(i), step.before, step.after, gone);
      difference(steps.prefix(i), step.after, step.before, come);
    }
  }

  /** Makes all of the changes or none, once. Any thread but the control thread calls. */
  void carryOut(RouteTables tables, ControlLoop loop) {
    removals.forEachInt(order::addInt);
    try {
      loop.awaitSlices(() -> advance(tables));
    } catch (RuntimeException refused) {
      loop.awaitSlices(() -> undo(tables));
      throw refused;
    }
  }

  @Override
  public void close() {
    steps.close();
  }

  private static void difference(
      Prefix prefix,
      List<StoredRoute> some,
      List<StoredRoute> others,
      BiConsumer<Route, StoredRoute> visitor) {
    for (StoredRoute route : some) {
      if (!others.contains(route)) {
        visitor.accept(new Route(prefix, route.attributes()), route);
      }
    }
  }

  private boolean advance(RouteTables tables) {
    int end = Math.min(order.size(), done + SLICE);
    apply(tables, done, end, Step::after);
    done = end;
    return done == order.size();
  }

  private boolean undo(RouteTables tables) {
    int start = Math.max(0, done - SLICE);
    BrokenTables.mustSucceed(() -> apply(tables, start, done, Step::before));
    done = start;
    return done == 0;
  }

  private void apply(
      RouteTables tables, int start, int end, Function<Step, List<StoredRoute>> side) {
    Transaction.run(
        tables,
        transaction -> {
          for (int at = start; at < end; at++) {
            int index = order.getInt(at);
            Step step = steps.value(index);
            transaction.setStatic(
                new TablePrefix(step.table, steps.prefix(index)), side.apply(step));
          }
        });
  }
}
