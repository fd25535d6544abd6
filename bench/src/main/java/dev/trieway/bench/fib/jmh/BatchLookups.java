package dev.trieway.bench.fib.jmh;

import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OperationsPerInvocation;

/** Lookups in batches of 64. */
public class BatchLookups extends LoadedFibBenchmark {
  private final int[] values = new int[FibUnderTest.BATCH];
  private int next;

  @Benchmark
  @OperationsPerInvocation(FibUnderTest.BATCH)
  public int[] run() {
    probe.lookUpBatch(next, values);
    next += FibUnderTest.BATCH;
    if (next == probe.keyCount()) {
      next = 0;
    }
    return values;
  }
}
