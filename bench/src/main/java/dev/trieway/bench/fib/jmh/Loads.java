package dev.trieway.bench.fib.jmh;

import dev.trieway.bench.table.RouteArray;
import dev.trieway.fib.FibStats;
import java.io.IOException;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;

/** The time to load a table into an empty FIB. */
@SuppressWarnings("NullAway.Init") // Set in the setup methods.
public class Loads extends TurnBasedBenchmark {
  public static final int AT_ONCE = 0;
  public static final int ONE_BY_ONE = 1;

  private static final int WARM_UP_ROUTES = 100_000;

  private final int[][] answers = new int[2][0];
  private WorkloadFiles files;
  private RouteArray table;
  private FibUnderTest tested;
  private int variant;

  @Override
  void open(WorkloadFiles inputFiles) throws IOException {
    files = inputFiles;
    table = read(files.routes());
  }

  @Override
  void begin(int chosen) {
    variant = chosen;
    tested = FibUnderTest.create(family);
  }

  @Benchmark
  @BenchmarkMode(Mode.SingleShotTime)
  @OutputTimeUnit(TimeUnit.SECONDS)
  public void run() {
    switch (variant) {
      case AT_ONCE -> tested.putAtOnce(table);
      case ONE_BY_ONE -> tested.putEach(table);
      default -> warmUp();
    }
  }

  /** Loads a part of the table, both ways: enough for the compiler, and soon over. */
  private void warmUp() {
    RouteArray part = new RouteArray(family);
    for (int i = 0; i < Math.min(table.size(), WARM_UP_ROUTES); i++) {
      part.add(table.prefix(i), table.value(i));
    }
    tested.putEach(part);
    tested.fib().removeIf(_ -> true);
    tested.putAtOnce(part);
  }

  /** Returns the trie's bytes, then all that is allocated. */
  @Override
  double[] end() throws IOException {
    FibStats stats = tested.fib().stats();
    if (variant != UNSCORED) {
      answers[variant] = tested.probe(files.keys()).answersInBatches();
    }
    tested.fib().close();
    return new double[] {stats.trieBytes(), stats.allocatedBytes()};
  }

  @Override
  int[][] answers() {
    return answers;
  }
}
