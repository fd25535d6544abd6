package dev.trieway.bench.fib.jmh;

import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OperationsPerInvocation;

/** Lookups in batches of 64, by what release 0.1.0 offers: the keys must start their array. */
public class CopiedLookups extends Trie {
  private final int[] values = new int[Subject.BATCH];
  private int next;

  @Benchmark
  @OperationsPerInvocation(Subject.BATCH)
  public int[] run() {
    probe.lookUpCopy(next, values);
    next += Subject.BATCH;
    if (next == probe.keyCount()) {
      next = 0;
    }
    return values;
  }

  @Override
  double[] end() {
    return new double[0];
  }

  @Override
  int[][] answers() {
    return new int[][] {probe.answersBy(probe::lookUpCopy)};
  }
}
