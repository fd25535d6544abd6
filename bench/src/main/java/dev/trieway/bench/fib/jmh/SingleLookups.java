package dev.trieway.bench.fib.jmh;

import java.util.stream.IntStream;
import org.openjdk.jmh.annotations.Benchmark;

/** One lookup at a time. */
public class SingleLookups extends LoadedFibBenchmark {
  private int next;

  @Benchmark
  public int run() {
    int key = next++;
    if (next == probe.keyCount()) {
      next = 0;
    }
    return probe.lookUp(key);
  }

  @Override
  int[][] answers() {
    return new int[][] {IntStream.range(0, probe.keyCount()).map(probe::lookUp).toArray()};
  }
}
