package dev.trieway.control.routing;

import dev.trieway.fib.Rib;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.PriorityQueue;
import java.util.SequencedSet;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Withdraws from the trie the prefixes whose routes have all died, which uncovers shorter ones, and
 * puts them back when one returns. Until its turn comes, such a prefix drops its packets.
 *
 * <p>A dead prefix with nothing live above it is <em>parked</em> instead: it stays in the trie and
 * drops, as no route would, so it forwards again the moment that its next hop returns.
 */
final class Convergence {
  private static final int SLICE = 2048;

  private final SequencedSet<RouteSet> pending = new LinkedHashSet<>();
  private final List<CompletableFuture<@Nullable Void>> waiting = new ArrayList<>();

  /** A set that has come alive may cover parked prefixes. */
  void livenessChanged(RouteSet set) {
    restart(set);
    if (set.mayMatch()) {
      List.copyOf(set.table.parked).forEach(this::restart);
    }
  }

  private void restart(RouteSet set) {
    set.table.parked.remove(set);
    boolean inLine = set.mayMatch() && !set.anyWithdrawn;
    set.cursor = inLine ? Rib.NONE : set.head;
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
    int work = pending.size();
    if (work > 0) {
      FamilyTable table = pending.getFirst().table;
      List<RouteSet> sets =
          pending.stream().limit(SLICE).filter(set -> set.table.equals(table)).toList();
      table.fib.batch(() -> advance(table, sets));
      sets.stream().filter(set -> set.cursor == Rib.NONE).forEach(this::finish);
    }
    while (pending.isEmpty() && !waiting.isEmpty()) {
      waiting.removeFirst().complete(null);
    }
    return work;
  }

  private void finish(RouteSet set) {
    pending.remove(set);
    set.anyWithdrawn &= !set.mayMatch();
  }

  /**
   * Takes the prefixes of all the sets together, by falling handle. Neighbouring prefixes were
   * mostly added together, so a slice rewrites few trie nodes, and each of them once.
   */
  private static void advance(FamilyTable table, List<RouteSet> sets) {
    PriorityQueue<RouteSet> queue =
        new PriorityQueue<>((a, b) -> Integer.compare(b.cursor, a.cursor));
    sets.stream().filter(set -> set.cursor != Rib.NONE).forEach(queue::add);
    for (int left = SLICE; left > 0 && !queue.isEmpty(); left--) {
      RouteSet set = queue.remove();
      table.setPlainValue(set.cursor, set);
      set.cursor = table.nextInSet(set.cursor);
      if (set.cursor != Rib.NONE) {
        queue.add(set);
      }
    }
  }
}
