package dev.trieway.forwarder.table;

import java.util.ArrayDeque;
import java.util.Queue;

/** What the writer has unlinked and a reader may still hold, each with what frees it. */
final class Limbo {
  private record Entry(long ticket, Runnable free) {}

  private final GracePeriod grace;
  private final Queue<Entry> entries = new ArrayDeque<>();

  Limbo(GracePeriod grace) {
    this.grace = grace;
  }

  void add(Runnable free) {
    entries.add(new Entry(grace.start(), free));
  }

  /** {@return whether anything still waits} */
  boolean reclaim() {
    while (!entries.isEmpty() && grace.hasPassed(entries.element().ticket())) {
      entries.remove().free().run();
    }
    return !entries.isEmpty();
  }
}
