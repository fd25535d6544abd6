package dev.trieway.bench.fib.jmh;

import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OperationsPerInvocation;

/** Lookups in batches of 64. */
public class BatchLookups extends Trie {
  private final int[] values = new int[Subject.BATCH];
  private int next;

  @Benchmark
  @OperationsPerInvocation(Subject.BATCH)
  public int[] run() {
    probe.lookUpBatch(next, values);
    next += Subject.BATCH;
    if (next == probe.keyCount()) {
      next = 0;
    }
    return values;
  }
}
