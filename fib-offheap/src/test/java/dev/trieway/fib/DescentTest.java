package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.fib.lookup.BatchLookup;
import dev.trieway.fib.lookup.DescentKind;
import dev.trieway.fib.memory.NodePool;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.IntSupplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Every descent that this JVM can run, on tries with every kind of node. */
@Timeout(120)
class DescentTest {
  private static final int UNTOUCHED = -77;
  private static final int KEYS = 400;
  private static final String NATIVE_ACCESS = "--enable-native-access=ALL-UNNAMED";

  private final Random random = new Random(9);
  private final int[] addresses = new int[KEYS];
  private final long[] highs = new long[KEYS];
  private final long[] lows = new long[KEYS];
  private final int[] expected = new int[KEYS];

  static Stream<Arguments> descentsAndTables() {
    List<Arguments> all = new ArrayList<>();
    for (DescentKind kind : Tables.descents()) {
      for (Family family : Family.values()) {
        Stream.of(1, 60, 61, 3000, 3001, 3002)
            .forEach(routes -> all.add(Arguments.of(kind, family, routes)));
      }
    }
    return all.stream();
  }

  /** Prefixes of all lengths that nest, with values whose width follows from their number. */
  private Fib table(Family family, int routes) {
    Fib fib = Fib.create(family, FibOptions.defaults());
    List<Prefix> prefixes = new ArrayList<>(List.of(Prefix.all(family)));
    for (int i = 0; i < routes; i++) {
      Prefix outer = prefixes.get(random.nextInt(prefixes.size()));
      int length = Math.min(family.bits(), outer.length() + 1 + random.nextInt(family.bits() / 4));
      prefixes.add(Prefix.covering(Tables.inside(outer, random), length));
      fib.put(
          Tables.last(prefixes), random.nextInt(new int[] {Fib.MAX_VALUE, 255, 999}[routes % 3]));
    }
    for (int i = 0; i < KEYS; i++) {
      Address key = Tables.inside(prefixes.get(random.nextInt(prefixes.size())), random);
      addresses[i] = (int) (key.high() >>> 32);
      highs[i] = key.high();
      lows[i] = key.low();
      Fib.Entry match = fib.match(key);
      expected[i] = match == null ? Fib.NO_ROUTE : match.value();
    }
    return fib;
  }

  private void lookUp(
      BatchLookup reader, Family family, int from, int[] values, int to, int count) {
    if (family == Family.IPV4) {
      reader.ipv4(addresses, from, values, to, count);
    } else {
      reader.ipv6(highs, lows, from, values, to, count);
    }
  }

  @ParameterizedTest
  @MethodSource("descentsAndTables")
  void everyBatchSizeFillsExactlyItsRange(DescentKind kind, Family family, int routes) {
    try (Fib fib = table(family, routes);
        BatchLookup reader = new BatchLookup(fib.table.store.readers, kind)) {
      for (int count = 0; count <= 130; count++) {
        for (int from : new int[] {0, random.nextInt(KEYS - count), KEYS - count}) {
          int to = random.nextInt(40);
          int[] values = new int[to + count + 70];
          Arrays.fill(values, UNTOUCHED);
          int[] wanted = values.clone();
          System.arraycopy(expected, from, wanted, to, count);
          lookUp(reader, family, from, values, to, count);
          assertArrayEquals(wanted, values, count + " keys from " + from);
          if (family == Family.IPV4) {
            to = Math.max(0, Math.min(from + random.nextInt(5) - 2, KEYS - count));
            int[] inPlace = addresses.clone();
            wanted = addresses.clone();
            System.arraycopy(expected, from, wanted, to, count);
            reader.ipv4(inPlace, from, inPlace, to, count);
            assertArrayEquals(wanted, inPlace, count + " keys in place from " + from);
          }
        }
      }
    }
  }

  @ParameterizedTest
  @MethodSource("descentsAndTables")
  void aRangeOutsideItsArrayIsRefused(DescentKind kind, Family family, int routes) {
    int most = Integer.MAX_VALUE;
    int[][] ranges = {
      {-1, 0, 9},
      {0, -1, 9},
      {0, 0, -1},
      {KEYS - 8, 0, 9},
      {0, 92, 9},
      {most, 0, 9},
      {0, most, 9},
      {1, 1, most}
    };
    int[] values = new int[100];
    try (Fib fib = table(family, routes);
        BatchLookup reader = new BatchLookup(fib.table.store.readers, kind)) {
      for (int[] range : ranges) {
        assertThatThrownBy(() -> lookUp(reader, family, range[0], values, range[1], range[2]))
            .isInstanceOf(IndexOutOfBoundsException.class);
      }
      assertThatThrownBy(() -> reader.ipv6(highs, new long[8], 0, values, 0, 9))
          .isInstanceOf(IndexOutOfBoundsException.class);
      assertThat(values).containsOnly(0);
    }
  }

  /** A caller's mistake, which must cost it no more than its answers. The collector runs too. */
  @ParameterizedTest
  @MethodSource("descentsAndTables")
  void anotherThreadMayScribbleOnTheArrays(DescentKind kind, Family family, int routes) {
    int[] values = new int[KEYS];
    AtomicBoolean done = new AtomicBoolean();
    try (Fib fib = table(family, routes);
        BatchLookup reader = new BatchLookup(fib.table.store.readers, kind)) {
      CompletableFuture<Void> scribbler =
          CompletableFuture.runAsync(() -> {
            System.gc();
            for (int i = 0; !done.get(); i = (i + 1) % (KEYS / 2)) {
              highs[i] ^= 1L << random.nextInt(64);
              lows[i] = random.nextLong();
              addresses[i] ^= 1 << random.nextInt(32);
              values[i] = random.nextInt();
            }
          });
      for (int i = 0; i < 3_000; i++) {
        lookUp(reader, family, 0, values, 0, KEYS);
      }
      done.set(true);
      scribbler.join();
      assertArrayEquals(
          Arrays.copyOfRange(expected, KEYS / 2, KEYS), Arrays.copyOfRange(values, KEYS / 2, KEYS));
    }
  }

  /** As when the writer reuses nodes under a batch: the answers are void, and nothing worse. */
  @ParameterizedTest
  @MethodSource("descentsAndTables")
  void aDescentEndsWhateverTheNodesHold(DescentKind kind, Family family, int routes) {
    try (Fib fib = table(family, routes);
        BatchLookup reader = new BatchLookup(fib.table.store.readers, kind)) {
      ByteBuffer array = fib.table.store.pool().bytes();
      byte[] sound = new byte[array.capacity()];
      array.get(0, sound);
      int root = fib.table.store.pool().root();
      int[] values = new int[KEYS];
      for (IntSupplier word :
          List.<IntSupplier>of(random::nextInt, () -> root, () -> -1, () -> 0)) {
        for (int at = NodePool.UNIT; at < sound.length; at += Integer.BYTES) {
          array.putInt(at, word.getAsInt());
        }
        Throwable thrown = catchThrowable(() -> lookUp(reader, family, 0, values, 0, KEYS));
        assertTrue(thrown == null || thrown instanceof IndexOutOfBoundsException);
      }
      array.put(0, sound);
      lookUp(reader, family, 0, values, 0, KEYS);
      assertArrayEquals(expected, values);
    }
  }

  @Test
  void theDescentsThatCanRunAreThoseOfTheProcessor() throws IOException {
    Path cpus = Path.of("/proc/cpuinfo");
    assumeTrue(Files.exists(cpus), "skipped: needs Linux");
    // Under an emulator the file describes the host.
    String flags = System.getProperty("os.arch").equals("amd64") ? Files.readString(cpus) : "";
    boolean allowed =
        ManagementFactory.getRuntimeMXBean().getInputArguments().contains(NATIVE_ACCESS);
    assertThat(DescentKind.AVX2.canRun()).isEqualTo(allowed && flags.contains(" avx2"));
  }

  @Test
  void withoutTheFlagOrTheCodeOrWithThePropertyItIsJavaAndSilent(@TempDir Path folder)
      throws Exception {
    Path classes = Path.of(System.getProperty("trieway.root"), "fib-offheap/target/classes");
    try (Stream<Path> files = Files.walk(classes)) {
      for (Path file : files.filter(f -> !f.toString().endsWith("ipv6-2.bin")).skip(1).toList()) {
        Files.copy(file, folder.resolve(classes.relativize(file)));
      }
    }
    assertThat(descentIn(classes)).isEqualTo("java 7");
    assertThat(descentIn(folder, NATIVE_ACCESS)).isEqualTo("java 7");
    assertThat(descentIn(classes, NATIVE_ACCESS, "-Ddev.trieway.fib.kernel=java"))
        .isEqualTo("java 7");
  }

  private static String descentIn(Path classes, String... flags) throws Exception {
    List<String> command = new ArrayList<>(List.of(flags));
    command.add(0, Path.of(System.getProperty("java.home"), "bin", "java").toString());
    Path tests = Path.of(System.getProperty("trieway.root"), "fib-offheap/target/test-classes");
    command.addAll(
        List.of(
            "-cp",
            "%s:%s/META-INF/versions/22:%s".formatted(classes, classes, tests),
            Probe.class.getName()));
    Process java = new ProcessBuilder(command).redirectErrorStream(true).start();
    return new String(java.getInputStream().readAllBytes()).strip();
  }

  public static final class Probe {
    public static void main(String[] arguments) {
      Ipv4Fib fib = Ipv4Fib.create();
      fib.put(0, 8, 7);
      int[] values = new int[20];
      fib.reader().lookup(new int[20], values, 20);
      System.out.println(fib.stats().kernel() + " " + values[19]);
    }
  }
}
