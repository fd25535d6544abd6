package dev.trieway.bench.fib.jmh;

import dev.trieway.fib.PrefixMap;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.Benchmark;

/** One lookup at a time in a {@link PrefixMap}, alone or while a second thread does the same. */
@SuppressWarnings("NullAway.Init") // Set in the setup methods.
public class MapLookups extends Turns {
  public static final int ONE_THREAD = 0;
  public static final int TWO_THREADS = 1;

  private static final int KEYS_PER_CLOCK = 1 << 12;

  private final PrefixMap<Integer> map = PrefixMap.create();
  private MapKeys keys;
  private int next;
  private volatile boolean running;
  private CompletableFuture<Double> otherRate;

  @Override
  void open(Inputs files) throws IOException {
    map.replaceAll(Replacements.asMap(read(files.routes())));
    keys = new MapKeys(family, files.keys());
  }

  @Override
  void begin(int variant) {
    running = variant == TWO_THREADS;
    otherRate = CompletableFuture.supplyAsync(this::lookUpToo, task -> new Thread(task).start());
  }

  @Benchmark
  public @Nullable Integer run() {
    int key = next++;
    if (next == keys.count()) {
      next = 0;
    }
    return keys.lookUp(map, key);
  }

  /** Counts only the keys that it found, as every routed one must be. */
  private double lookUpToo() {
    long startNs = System.nanoTime();
    long found = 0;
    for (int first = keys.count() / 2; running; first = (first + KEYS_PER_CLOCK) % keys.count()) {
      found += lookUpSome(first);
    }
    return found * 1e9 / Math.max(1, System.nanoTime() - startNs);
  }

  private int lookUpSome(int first) {
    int found = 0;
    for (int key = first; key < first + KEYS_PER_CLOCK; key++) {
      found += keys.lookUp(map, key) == null ? 0 : 1;
    }
    return found;
  }

  /** Gives the second thread's lookups a second. */
  @Override
  double[] end() {
    running = false;
    return new double[] {otherRate.join()};
  }

  @Override
  int[][] answers() {
    return new int[][] {keys.answers(map)};
  }
}
