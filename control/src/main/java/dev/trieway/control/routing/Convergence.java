package dev.trieway.control.routing;

import dev.trieway.control.routing.nexthop.BrokenTables;
import dev.trieway.fib.Rib;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.SequencedSet;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Updates forwarding after next hops have changed, in slices: it resolves the outdated path lists,
 * then gives new fallback chains to the prefixes that need them. The failover of a port does not
 * wait for it.
 */
final class Convergence {
  private static final int SLICE = 1024;

  private final RouteTables tables;
  private final SequencedSet<RouteSet> pending = new LinkedHashSet<>();
  private final List<CompletableFuture<@Nullable Void>> waiting = new ArrayList<>();

  Convergence(RouteTables tables) {
    this.tables = tables;
  }

  void restart(RouteSet set, boolean moved) {
    set.cursor = set.head;
    set.moved |= moved;
    pending.add(set);
  }

  boolean isSettled() {
    return pending.isEmpty() && tables.pathLists.isSettled();
  }

  CompletableFuture<@Nullable Void> settled() {
    CompletableFuture<@Nullable Void> done = new CompletableFuture<>();
    if (isSettled()) {
      done.complete(null);
    } else {
      waiting.add(done);
    }
    return done;
  }

  /** {@return zero if there was nothing to do} */
  int slice() {
    int work = tables.pathLists.slice() + pending.size();
    if (!pending.isEmpty()) {
      BrokenTables.mustSucceed(() -> Transaction.run(tables, this::advance));
    }
    while (isSettled() && !waiting.isEmpty()) {
      waiting.removeFirst().complete(null);
    }
    return work;
  }

  private void advance(Transaction transaction) {
    for (int left = SLICE; left > 0 && !pending.isEmpty(); left--) {
      RouteSet set = pending.getFirst();
      if (set.cursor == Rib.NONE) {
        pending.removeFirst();
        set.moved = false;
      } else {
        transaction.in(set.table.id, set.table.family).revisit(set.cursor, set.moved);
        set.cursor = set.table.nextInSet(set.cursor);
      }
    }
  }
}
