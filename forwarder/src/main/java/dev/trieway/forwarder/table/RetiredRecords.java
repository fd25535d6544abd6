package dev.trieway.forwarder.table;

import java.util.ArrayDeque;
import java.util.Queue;

/** Records that the writer has unlinked, each waiting for a grace period before it is freed. */
public final class RetiredRecords {
  private record Entry(long ticket, Runnable free) {}

  private final GracePeriod grace;
  private final Queue<Entry> entries = new ArrayDeque<>();

  public RetiredRecords(GracePeriod grace) {
    this.grace = grace;
  }

  public void add(Runnable free) {
    entries.add(new Entry(grace.start(), free));
  }

  /** {@return whether anything still waits} */
  public boolean reclaim() {
    while (!entries.isEmpty() && grace.hasPassed(entries.element().ticket())) {
      entries.remove().free().run();
    }
    return !entries.isEmpty();
  }
}
