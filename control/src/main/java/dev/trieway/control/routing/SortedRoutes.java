package dev.trieway.control.routing;

import com.carrotsearch.hppc.sorting.IndirectSort;
import java.util.Arrays;

/** Steps through a list's routes a prefix at a time, in the order of a {@link TableWalk}. */
final class SortedRoutes {
  private final RouteList routes;
  private final int[] order;
  private int next;

  SortedRoutes(RouteList routes) {
    this.routes = routes;
    order =
        IndirectSort.mergesort(
            0, routes.size(), (a, b) -> routes.place(a).compareTo(routes.place(b)));
  }

  boolean hasNext() {
    return next < order.length;
  }

  /** {@return the indexes of the next prefix's routes, in the order given} */
  int[] next() {
    int start = next;
    TablePrefix place = routes.place(order[next++]);
    while (hasNext() && routes.place(order[next]).equals(place)) {
      next++;
    }
    return Arrays.copyOfRange(order, start, next);
  }

  void rewind() {
    next = 0;
  }

  /** Skips the prefixes before this one, and returns whether it is the next. */
  boolean skipTo(TablePrefix place) {
    while (hasNext() && routes.place(order[next]).compareTo(place) < 0) {
      next++;
    }
    return hasNext() && routes.place(order[next]).equals(place);
  }
}
