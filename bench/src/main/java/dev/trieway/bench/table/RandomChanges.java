package dev.trieway.bench.table;

import java.util.SplittableRandom;

/**
 * Changes to a table, which a benchmark applies in a cycle. After any whole number of passes the
 * table is the same, so sides that ran at different speeds can still be compared.
 */
public final class RandomChanges {
  private static final int BLOCK = 1000;
  private static final int MOST_ROUTES = 200_000;
  private static final long SEED = 3;

  private RandomChanges() {}

  /**
   * Deletes a thousand random routes, adds them again, and goes on to the next thousand. They come
   * back with another next hop, so an add that was lost shows in the answers. A pass begins and
   * ends halfway through the first thousand deletes, so that lost deletes show too.
   */
  public static RouteArray deleteAndReAdd(RouteArray table) {
    int[] order = Keys.shuffled(table.size(), new SplittableRandom(SEED));
    int count = Math.min(order.length, MOST_ROUTES);
    int leftOut = Math.min(BLOCK, count) / 2;
    RouteArray changes = new RouteArray(table.family());
    for (int first = 0; first < count; first += BLOCK) {
      int end = Math.min(first + BLOCK, count);
      for (int i = Math.max(first, leftOut); i < end; i++) {
        changes.add(table.prefix(order[i]), RouteArray.WITHDRAW);
      }
      for (int i = first; i < end; i++) {
        changes.add(table.prefix(order[i]), (table.value(order[i]) + 1) % RouteArray.NEXT_HOPS);
      }
    }
    for (int i = 0; i < leftOut; i++) {
      changes.add(table.prefix(order[i]), RouteArray.WITHDRAW);
    }
    return changes;
  }
}
