package dev.trieway.control.routing;

import dev.trieway.config.route.Route;
import java.util.Comparator;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/**
 * A list's routes by table and prefix, as a {@link Walk} meets them, and within a prefix as given.
 */
final class ByPlace {
  static final Comparator<Route> ORDER =
      Comparator.<Route>comparingLong(route -> Integer.toUnsignedLong(route.attributes().table()))
          .thenComparing(Route::prefix);

  private final IntFunction<Route> routes;
  private final int[] order;

  ByPlace(int size, IntFunction<Route> routes) {
    this.routes = routes;
    order = IntStream.range(0, size).toArray();
    sort(order.clone(), order, 0, size);
  }

  int size() {
    return order.length;
  }

  /** {@return the index in the list of the route at a position} */
  int index(int position) {
    return order[position];
  }

  Route route(int position) {
    return routes.apply(order[position]);
  }

  /** {@return the position after the last route of the prefix that starts at this one} */
  int endOfPrefix(int start) {
    Route first = route(start);
    int end = start + 1;
    while (end < order.length && ORDER.compare(first, route(end)) == 0) {
      end++;
    }
    return end;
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
    return ORDER.compare(routes.apply(first), routes.apply(second)) <= 0;
  }
}
