package dev.trieway.bench.fib.jmh;

import dev.trieway.bench.table.Routes;
import dev.trieway.fib.FibOptions;
import dev.trieway.fib.FibStats;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.openjdk.jmh.annotations.Param;

/** The state of the benchmarks that use a loaded table. Each variant has a table of its own. */
@SuppressWarnings("NullAway.Init") // Set in the setup methods.
public abstract class Trie extends Turns {
  /** The last is an earlier release's. */
  public static final List<String> KERNELS = List.of("java", "avx2", "avx512");

  /** Variants as {@code INFLATE/HALVE}, with spaces between; empty for the defaults alone. */
  @Param("")
  public String thresholds;

  private record Variant(Subject subject, Subject.Probe probe, ChangeCycle changes) {}

  private final List<Variant> variants = new ArrayList<>();

  Subject subject;
  Subject.Probe probe;
  ChangeCycle changes;

  @Override
  final void open(Inputs files) throws IOException {
    Routes table = read(files.routes());
    Routes changeList = read(files.changes());
    for (String pair : thresholds.split(" ", -1)) {
      Subject loaded = load(variants.size(), options(pair), table, changeList);
      variants.add(
          new Variant(loaded, loaded.probe(files.keys()), new ChangeCycle(loaded, changeList)));
    }
  }

  Subject load(int variant, FibOptions options, Routes table, Routes changeList) {
    Subject loaded = Subject.create(family, options);
    loaded.putAtOnce(table);
    return loaded;
  }

  /**
   * Reads one variant.
   *
   * @throws IllegalArgumentException if it is no valid pair of thresholds
   */
  public static FibOptions options(String pair) {
    if (pair.isEmpty()) {
      return FibOptions.defaults();
    }
    if (!pair.matches("\\d{1,4}/\\d{1,4}")) {
      throw new IllegalArgumentException("thresholds are written INFLATE/HALVE, not " + pair);
    }
    String[] parts = pair.split("/", -1);
    return FibOptions.defaults()
        .withThresholds(Integer.parseInt(parts[0]), Integer.parseInt(parts[1]));
  }

  @Override
  void begin(int variant) {
    Variant chosen = variants.get(variant == UNSCORED ? 0 : variant);
    subject = chosen.subject;
    probe = chosen.probe;
    changes = chosen.changes;
  }

  /** Gives the trie's bytes, and the kernel as an index into {@link #KERNELS}. */
  @Override
  double[] end() {
    FibStats stats = subject.fib().stats();
    return new double[] {stats.trieBytes(), KERNELS.indexOf(stats.kernel())};
  }

  @Override
  int[][] answers() {
    variants.forEach(variant -> variant.changes.finishPass());
    return variants.stream().map(variant -> variant.probe.answersInBatches()).toArray(int[][]::new);
  }
}
