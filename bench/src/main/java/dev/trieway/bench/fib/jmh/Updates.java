package dev.trieway.bench.fib.jmh;

import org.openjdk.jmh.annotations.Benchmark;

/** Changes, each visible to readers before the next begins. */
public class Updates extends LoadedFibBenchmark {
  @Benchmark
  public void run() {
    changes.step();
  }
}
