package dev.trieway.control.routing;

import dev.trieway.fib.Rib;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.SequencedSet;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Withdraws from the trie the prefixes whose routes have all died, which uncovers shorter ones, and
 * puts them back when one returns. Until its turn comes, such a prefix drops its packets.
 */
final class Convergence {
  private static final int SLICE = 1024;

  private final SequencedSet<RouteSet> pending = new LinkedHashSet<>();
  private final List<CompletableFuture<@Nullable Void>> waiting = new ArrayList<>();
  private int work;

  void add(RouteSet set) {
    set.cursor = set.head;
    pending.add(set);
  }

  CompletableFuture<@Nullable Void> settled() {
    CompletableFuture<@Nullable Void> done = new CompletableFuture<>();
    if (pending.isEmpty()) {
      done.complete(null);
    } else {
      waiting.add(done);
    }
    return done;
  }

  /** {@return zero if there was nothing to do} */
  int slice() {
    work = 0;
    if (!pending.isEmpty()) {
      FamilyTable table = pending.getFirst().table;
      table.fib.batch(() -> advance(table));
    }
    int done = work;
    while (pending.isEmpty() && !waiting.isEmpty()) {
      waiting.removeFirst().complete(null);
    }
    return done;
  }

  private void advance(FamilyTable table) {
    while (work++ < SLICE && !pending.isEmpty() && pending.getFirst().table.equals(table)) {
      RouteSet set = pending.getFirst();
      if (set.cursor == Rib.NONE) {
        pending.removeFirst();
      } else {
        table.fib.set(set.cursor, set.plainValue());
        set.cursor = table.nextInSet(set.cursor);
      }
    }
  }
}
