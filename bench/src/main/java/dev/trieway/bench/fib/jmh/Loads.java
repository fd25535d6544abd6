package dev.trieway.bench.fib.jmh;

import dev.trieway.bench.table.Routes;
import dev.trieway.fib.FibOptions;
import dev.trieway.fib.FibStats;
import java.io.IOException;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;

/** The time to load a table into an empty FIB. */
@SuppressWarnings("NullAway.Init") // Set in the setup methods.
public class Loads extends Turns {
  public static final int AT_ONCE = 0;
  public static final int ONE_BY_ONE = 1;

  private static final int WARM_UP_ROUTES = 100_000;

  private final int[][] answers = new int[2][0];
  private Inputs files;
  private Routes table;
  private Subject subject;
  private int variant;

  @Override
  void open(Inputs inputFiles) throws IOException {
    files = inputFiles;
    table = read(files.routes());
  }

  @Override
  void begin(int chosen) {
    variant = chosen;
    subject = Subject.create(family, FibOptions.defaults());
  }

  @Benchmark
  @BenchmarkMode(Mode.SingleShotTime)
  @OutputTimeUnit(TimeUnit.SECONDS)
  public void run() {
    switch (variant) {
      case AT_ONCE -> subject.putAtOnce(table);
      case ONE_BY_ONE -> subject.putEach(table);
      default -> warmUp();
    }
  }

  /** Loads a part of the table, both ways: enough for the compiler, and soon over. */
  private void warmUp() {
    Routes part = new Routes(family);
    for (int i = 0; i < Math.min(table.size(), WARM_UP_ROUTES); i++) {
      part.add(table.prefix(i), table.value(i));
    }
    subject.putEach(part);
    subject.fib().removeIf(_ -> true);
    subject.putAtOnce(part);
  }

  /** Gives the trie's bytes, then all that is allocated. */
  @Override
  double[] end() throws IOException {
    FibStats stats = subject.fib().stats();
    if (variant != UNSCORED) {
      answers[variant] = subject.probe(files.keys()).answersInBatches();
    }
    subject.fib().close();
    return new double[] {stats.trieBytes(), stats.allocatedBytes()};
  }

  @Override
  int[][] answers() {
    return answers;
  }
}
