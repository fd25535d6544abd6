package dev.trieway.bench.fib.jmh;

import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.net.InetAddress;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.Benchmark;

/** One lookup at a time, of keys that are already an InetAddress or a String, as in a server. */
@SuppressWarnings("NullAway.Init") // Set in the setup methods.
public abstract class ObjectLookups extends TurnBasedBenchmark {
  public static final int INET_ADDRESS = 0;
  public static final int TEXT = 1;
  public static final int MATCH = 2;

  private static final int MOST_KEYS = 1 << 20;

  InetAddress[] addresses;
  String[] texts;
  private final SortedSet<Integer> calls = new TreeSet<>();
  private int call;
  private int next;

  abstract void load(Map<Prefix, Integer> table);

  /** {@return the value for one of the keys} */
  abstract @Nullable Integer lookUp(int by, int key);

  @Override
  final void open(WorkloadFiles files) throws IOException {
    RouteArray table = read(files.routes());
    Map<Prefix, Integer> mappings = new LinkedHashMap<>();
    for (int i = 0; i < table.size(); i++) {
      mappings.put(table.prefix(i), table.value(i));
    }
    load(mappings);
    Keys keys = Keys.read(family, files.keys());
    addresses = new InetAddress[Math.min(keys.size(), MOST_KEYS)];
    for (int key = 0; key < addresses.length; key++) {
      addresses[key] = InetAddress.getByAddress(keys.get(key).toBytes());
    }
    texts =
        IntStream.range(0, addresses.length)
            .mapToObj(key -> keys.get(key).toString())
            .toArray(String[]::new);
  }

  @Override
  final void begin(int variant) {
    call = Math.max(variant, INET_ADDRESS);
    calls.add(call);
  }

  @Benchmark
  public @Nullable Integer run() {
    int key = next++;
    if (next == addresses.length) {
      next = 0;
    }
    return lookUp(call, key);
  }

  @Override
  final int[][] answers() {
    return calls.stream()
        .map(by ->
            IntStream.range(0, addresses.length)
                .map(key -> Objects.requireNonNullElse(lookUp(by, key), -1))
                .toArray())
        .toArray(int[][]::new);
  }
}
