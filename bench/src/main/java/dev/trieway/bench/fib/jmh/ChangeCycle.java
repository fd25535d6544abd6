package dev.trieway.bench.fib.jmh;

import dev.trieway.bench.table.RouteArray;

/** Applies changes one at a time, and starts over after the last. */
final class ChangeCycle {
  private final FibUnderTest tested;
  private final RouteArray changes;
  private int next;

  ChangeCycle(FibUnderTest tested, RouteArray changes) {
    this.tested = tested;
    this.changes = changes;
  }

  void step() {
    tested.apply(changes, next++);
    if (next == changes.size()) {
      next = 0;
    }
  }

  void finishPass() {
    while (next != 0) {
      step();
    }
  }
}
