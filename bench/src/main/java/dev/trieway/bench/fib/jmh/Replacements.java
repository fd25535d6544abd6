package dev.trieway.bench.fib.jmh;

import dev.trieway.bench.table.Routes;
import dev.trieway.fib.Fib;
import dev.trieway.fib.FibOptions;
import dev.trieway.fib.Prefix;
import dev.trieway.fib.PrefixMap;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;

/** The time to replace a whole table, and to load an empty FIB. All get the table's own order. */
@SuppressWarnings("NullAway.Init") // Set in the setup methods.
public class Replacements extends Turns {
  public static final int LOAD = 0;
  public static final int REPLACE_FIB = 1;
  public static final int REPLACE_MAP = 2;

  private final PrefixMap<Integer> map = PrefixMap.create();
  private Routes table;
  private Map<Prefix, Integer> mappings;
  private List<Fib.Entry> entries;
  private Subject loaded;
  private Subject replaced;
  private Inputs files;
  private int variant;

  static Map<Prefix, Integer> asMap(Routes table) {
    Map<Prefix, Integer> mappings = new LinkedHashMap<>();
    for (int i = 0; i < table.size(); i++) {
      mappings.put(table.prefix(i), table.value(i));
    }
    return mappings;
  }

  @Override
  void open(Inputs inputFiles) throws IOException {
    files = inputFiles;
    table = read(files.routes());
    mappings = asMap(table);
    entries =
        mappings.entrySet().stream().map(e -> new Fib.Entry(e.getKey(), e.getValue())).toList();
    loaded = Subject.create(family, FibOptions.defaults());
    replaced = Subject.create(family, FibOptions.defaults());
  }

  @Override
  void begin(int chosen) {
    variant = chosen;
    if (variant == LOAD) {
      loaded.fib().close();
      loaded = Subject.create(family, FibOptions.defaults());
    }
  }

  @Benchmark
  @BenchmarkMode(Mode.SingleShotTime)
  @OutputTimeUnit(TimeUnit.SECONDS)
  public void run() {
    switch (variant) {
      case LOAD -> loaded.putAtOnce(table);
      case REPLACE_FIB -> replaced.fib().replaceAll(entries.stream());
      case REPLACE_MAP -> map.replaceAll(mappings);
      default -> {}
    }
  }

  @Override
  int[][] answers() throws IOException {
    return new int[][] {
      loaded.probe(files.keys()).answersInBatches(),
      replaced.probe(files.keys()).answersInBatches(),
      new MapKeys(family, files.keys()).answers(map)
    };
  }
}
