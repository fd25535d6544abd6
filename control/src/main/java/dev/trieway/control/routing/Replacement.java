package dev.trieway.control.routing;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.control.base.ControlLoop;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;
import org.agrona.collections.IntArrayList;

/**
 * Gives a source a whole new list of routes. The difference is found in slices, while other sources
 * go on, and is then applied whole or not at all. Unchanged prefixes are not touched. The source
 * itself must not change meanwhile.
 */
public final class Replacement {
  private static final int SLICE = 2048;
  private static final Comparator<Route> BY_PLACE =
      Comparator.<Route>comparingLong(route -> Integer.toUnsignedLong(route.attributes().table()))
          .thenComparing(Route::prefix);

  private final Routing routing;
  private final Source source;
  private final RouteList wanted;
  private final RouteList abandoned;

  /** The list's indexes by table and prefix, and within a prefix as they were given. */
  private final int[] order;

  /** Where in {@link #order} the prefixes that differ begin. */
  private final IntArrayList differing = new IntArrayList();

  private final Walk walk = new Walk(RouteFilter.ALL);
  private int compared;
  private int passed;
  private long added;
  private long removed;
  private long forgotten;

  /**
   * What was done. A changed route counts as removed and as added.
   *
   * @param forgotten how many of the removed routes were hidden
   */
  public record Result(long added, long removed, long forgotten) {}

  private Replacement(Routing routing, Source source, RouteList wanted, RouteList abandoned) {
    this.routing = routing;
    this.source = source;
    this.wanted = wanted;
    this.abandoned = abandoned;
    order = IntStream.range(0, wanted.size()).toArray();
    sort(order.clone(), order, 0, order.length);
  }

  /**
   * Carries out a replacement, and waits for its end. Any thread but the control thread calls.
   *
   * @throws RouteException if a table is full
   */
  public static Result run(Routing routing, ControlLoop loop, Source source, RouteList wanted) {
    try (RouteList abandoned = new RouteList()) {
      Replacement replacement = new Replacement(routing, source, wanted, abandoned);
      loop.inSlices(replacement::findDiffering).join();
      loop.inSlices(replacement::findAbandoned).join();
      Result result = loop.call(replacement::commit);
      loop.call(routing::settled).join();
      return result;
    }
  }

  private boolean findDiffering() {
    for (int step = 0; step < SLICE && compared < order.length; step++) {
      Route first = route(compared);
      int end = endOfPrefix(compared);
      List<Entry> old =
          ofSource(routing.tables.entries(first.attributes().table(), first.prefix()));
      if (end - compared > 1
          || old.size() != 1
          || !old.getFirst().attributes().equals(first.attributes())) {
        compare(old, attributes(compared, end));
      }
      compared = end;
    }
    return compared == order.length;
  }

  /** Routes that tie are tried in their order, so another order is a difference too. */
  private void compare(List<Entry> old, List<RouteAttributes> routes) {
    List<RouteAttributes> had = old.stream().map(Entry::attributes).toList();
    Comparator<RouteAttributes> bestFirst =
        Comparator.comparing(
            route -> Entry.of(source, routing.distance(source), route, null, 0), Entry.PREFERENCE);
    if (!had.equals(routes.stream().sorted(bestFirst).toList())) {
      differing.addInt(compared);
      added += routes.stream().filter(route -> !had.contains(route)).count();
      old.stream()
          .filter(entry -> !routes.contains(entry.attributes()))
          .forEach(this::countRemoved);
    }
  }

  private boolean findAbandoned() {
    return walk.advance(
        routing.tables,
        SLICE,
        (prefix, set) -> {
          List<Entry> old = ofSource(set.entries);
          if (!old.isEmpty() && !isWanted(new Route(prefix, old.getFirst().attributes()))) {
            abandoned.add(new Route(prefix, old.getFirst().attributes()));
            old.forEach(this::countRemoved);
          }
        });
  }

  private Result commit() {
    routing.apply(
        source,
        edit -> {
          differing.forEachInt(start -> {
            Route first = route(start);
            edit.set(
                first.attributes().table(), first.prefix(), attributes(start, endOfPrefix(start)));
          });
          for (int i = 0; i < abandoned.size(); i++) {
            Route route = abandoned.get(i);
            edit.deleteAll(route.attributes().table(), route.prefix());
          }
        });
    return new Result(added, removed, forgotten);
  }

  private void countRemoved(Entry entry) {
    removed++;
    forgotten += entry.hidden() ? 1 : 0;
  }

  private List<Entry> ofSource(List<Entry> entries) {
    return entries.size() == 1 && entries.getFirst().source() == source
        ? entries
        : entries.stream().filter(entry -> entry.source() == source).toList();
  }

  /** The walk has the same order as the list, so one pass over the list answers every question. */
  private boolean isWanted(Route route) {
    while (passed < order.length && BY_PLACE.compare(route(passed), route) < 0) {
      passed++;
    }
    return passed < order.length && BY_PLACE.compare(route(passed), route) == 0;
  }

  private int endOfPrefix(int start) {
    int end = start + 1;
    while (end < order.length && BY_PLACE.compare(route(start), route(end)) == 0) {
      end++;
    }
    return end;
  }

  private List<RouteAttributes> attributes(int start, int end) {
    return IntStream.range(start, end).mapToObj(at -> route(at).attributes()).distinct().toList();
  }

  private Route route(int position) {
    return wanted.get(order[position]);
  }

  /** A merge sort into {@code to}; the JDK sorts no int array with a comparator. */
  private void sort(int[] from, int[] to, int start, int end) {
    if (end - start < 2) {
      return;
    }
    int middle = (start + end) >>> 1;
    sort(to, from, start, middle);
    sort(to, from, middle, end);
    if (inOrder(from[middle - 1], from[middle])) {
      System.arraycopy(from, start, to, start, end - start);
      return;
    }
    int left = start;
    int right = middle;
    for (int at = start; at < end; at++) {
      boolean takeLeft = right == end || (left < middle && inOrder(from[left], from[right]));
      to[at] = takeLeft ? from[left++] : from[right++];
    }
  }

  private boolean inOrder(int first, int second) {
    return BY_PLACE.compare(wanted.get(first), wanted.get(second)) <= 0;
  }
}
