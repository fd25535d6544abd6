package dev.trieway.control.routing;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.routing.nexthop.BrokenTables;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Function;
import org.agrona.collections.IntArrayList;

/**
 * The operator's routes of many prefixes, before and after a change that has been checked. It is
 * carried out in slices, between which failovers and other sources go on. Prefixes that keep a
 * route come first, so none goes before its replacement forwards. If a table turns out to be full,
 * the slices so far are undone. The operator's routes must not change meanwhile.
 */
final class Plan implements AutoCloseable {
  private static final int SLICE = 1024;

  private record Step(List<StoredRoute> before, List<StoredRoute> after) {}

  /** Each prefix, with attributes that only give its table. */
  private final RouteList places = new RouteList();

  private final List<Step> steps = new ArrayList<>();
  private final Map<Step, Step> shared = new HashMap<>();
  private final IntArrayList order = new IntArrayList();
  private final IntArrayList removals = new IntArrayList();
  private int done;

  void add(int table, Prefix prefix, List<StoredRoute> before, List<StoredRoute> after) {
    if (!before.equals(after)) {
      (after.stream().allMatch(StoredRoute::hidden) ? removals : order).addInt(steps.size());
      places.add(new Route(prefix, RouteAttributes.BARE.withTable(table)));
      steps.add(shared.computeIfAbsent(new Step(before, after), step -> step));
    }
  }

  /** Tells of each route that would go, and of each that would come. */
  void describe(Consumer<Route> gone, Consumer<Route> come) {
    for (int i = 0; i < steps.size(); i++) {
      Prefix prefix = places.get(i).prefix();
      Step step = steps.get(i);
      step.before.stream()
          .filter(entry -> !step.after.contains(entry))
          .forEach(entry -> gone.accept(new Route(prefix, entry.attributes())));
      step.after.stream()
          .filter(entry -> !step.before.contains(entry))
          .forEach(entry -> come.accept(new Route(prefix, entry.attributes())));
    }
  }

  /** Makes all of the changes or none, once. Any thread but the control thread calls. */
  void carryOut(Routing routing, ControlLoop loop) {
    removals.forEachInt(order::addInt);
    try {
      loop.awaitSlices(() -> advance(routing));
    } catch (RuntimeException refused) {
      loop.awaitSlices(() -> retreat(routing));
      throw refused;
    }
  }

  private boolean advance(Routing routing) {
    int end = Math.min(order.size(), done + SLICE);
    apply(routing, done, end, Step::after);
    done = end;
    return done == order.size();
  }

  private boolean retreat(Routing routing) {
    int start = Math.max(0, done - SLICE);
    BrokenTables.unless(() -> apply(routing, start, done, Step::before));
    done = start;
    return done == 0;
  }

  private void apply(Routing routing, int start, int end, Function<Step, List<StoredRoute>> side) {
    routing.apply(
        Source.ADMIN,
        edit -> {
          for (int at = start; at < end; at++) {
            Route place = places.get(order.getInt(at));
            edit.setStatic(
                place.attributes().table(),
                place.prefix(),
                side.apply(steps.get(order.getInt(at))));
          }
        });
  }

  @Override
  public void close() {
    places.close();
  }
}
