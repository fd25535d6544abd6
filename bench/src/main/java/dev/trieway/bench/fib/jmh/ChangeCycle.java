package dev.trieway.bench.fib.jmh;

import dev.trieway.bench.table.Routes;

/** Applies changes one at a time, and starts over after the last. */
final class ChangeCycle {
  private final Subject subject;
  private final Routes changes;
  private int next;

  ChangeCycle(Subject subject, Routes changes) {
    this.subject = subject;
    this.changes = changes;
  }

  void step() {
    subject.apply(changes, next++);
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
