package dev.trieway.bench.fib.jmh;

import java.io.IOException;
import java.util.List;

/** The state of the benchmarks that use a loaded table. */
@SuppressWarnings("NullAway.Init") // Set in the setup methods.
public abstract class LoadedFibBenchmark extends TurnBasedBenchmark {
  /** The names of the batch lookup routines. Only an earlier release has the last. */
  public static final List<String> DESCENTS = List.of("java", "avx2", "avx512");

  private FibUnderTest tested;
  FibUnderTest.Probe probe;
  ChangeCycle changes;

  @Override
  void open(WorkloadFiles files) throws IOException {
    tested = FibUnderTest.create(family);
    tested.putAtOnce(read(files.routes()));
    probe = tested.probe(files.keys());
    changes = new ChangeCycle(tested, read(files.changes()));
  }

  /** Returns the batch lookup routine in use, as an index into {@link #DESCENTS}. */
  @Override
  double[] end() {
    return new double[] {DESCENTS.indexOf(tested.fib().stats().kernel())};
  }

  @Override
  int[][] answers() {
    changes.finishPass();
    return new int[][] {probe.answersInBatches()};
  }
}
