package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertEquals;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Random adds, replaces and deletes against a linear scan. -Dseeds=N runs more of them. */
class FibPropertyTest {
  private static final int[] VALUE_RANGES = {1, 2, 64, 300, 70_000, Fib.MAX_VALUE + 1};
  private static final int[] INFLATE_THRESHOLDS = {2, 4, 4, 12, 100, 3200};

  private final LinearTable model = new LinearTable();
  private final List<Prefix> used = new ArrayList<>();
  private Random random;
  private int valueRange;
  private int spread;

  static Stream<Arguments> seeds() {
    return IntStream.range(0, Integer.getInteger("seeds", 60))
        .mapToObj(seed -> Arguments.of(Family.values()[seed % 2], seed));
  }

  @ParameterizedTest(name = "{0}, seed {1}")
  @MethodSource("seeds")
  void agreesWithALinearScan(Family family, int seed) {
    random = new Random(seed * 0x9e3779b97f4a7c15L);
    valueRange = VALUE_RANGES[random.nextInt(VALUE_RANGES.length)];
    spread = 2 + random.nextInt(family.bits());
    int inflate = INFLATE_THRESHOLDS[random.nextInt(INFLATE_THRESHOLDS.length)];
    FibOptions options = FibOptions.defaults().withThresholds(inflate, inflate / 2);
    try (Fib fib = Fib.create(family, options)) {
      fib.table.store.poisonFreedMemory();
      FibStats empty = fib.stats();
      while (seed % 6 >= 4 && model.routes.size() < 600) {
        change(fib, 0); // Enough for a wide root.
      }
      for (int round = 0; round < 12; round++) {
        int changes = 1 + random.nextInt(random.nextBoolean() ? 10 : 150);
        int deletePercent = round < 8 ? 25 : 70;
        Runnable work =
            () -> IntStream.range(0, changes).forEach(unused -> change(fib, deletePercent));
        if (random.nextInt(3) == 0) {
          fib.batch(work);
        } else {
          work.run();
        }
        assertThat(fib.verify()).as("seed %d", seed).isEmpty();
        if (round == 11 || (round % 4 == 3 && used.size() < 800)) {
          probe(fib, seed);
        }
      }
      Collections.shuffle(used, random);
      used.forEach(prefix -> assertEquals(model.remove(prefix), fib.remove(prefix)));
      assertThat(fib.stats().trieBytes()).isEqualTo(empty.trieBytes());
      assertThat(fib.stats().ribBytes()).isZero();
    }
  }

  private void change(Fib fib, int deletePercent) {
    Prefix old = used.isEmpty() ? Prefix.all(fib.family()) : used.get(random.nextInt(used.size()));
    int dice = random.nextInt(100);
    if (dice < deletePercent) {
      assertEquals(model.remove(old), fib.remove(old));
    } else if (dice < deletePercent + 3) {
      used.add(old);
      fib.set(fib.hold(old), Fib.NO_ROUTE);
      model.remove(old);
    } else {
      Prefix prefix = dice > 90 ? old : near(old);
      int value = random.nextInt(valueRange);
      used.add(prefix);
      assertEquals(model.put(prefix, value), fib.put(prefix, value));
    }
  }

  /** A prefix that leaves another's path somewhere, so that they nest and cluster. */
  private Prefix near(Prefix other) {
    int bits = other.family().bits();
    int shared = Math.max(0, other.length() - random.nextInt(spread));
    Address address =
        switch (random.nextInt(12)) {
          case 0 -> other.address();
          case 1 -> other.last();
          default -> Tables.inside(Prefix.covering(other.address(), shared), random);
        };
    int length =
        random.nextInt(4) == 0 ? random.nextInt(bits + 1) : shared + random.nextInt(spread);
    return Prefix.covering(address, Math.min(bits, length));
  }

  private void probe(Fib fib, int seed) {
    List<Address> probes =
        used.stream().flatMap(prefix -> LinearTable.edges(prefix).stream()).distinct().toList();
    int[] batch = Tables.lookupAll(fib, probes);
    for (int i = 0; i < batch.length; i++) {
      Address address = probes.get(i);
      int expected = model.lookup(address);
      Fib.Entry match = fib.match(address);
      assertEquals(expected, batch[i], () -> "batch lookup of " + address + ", seed " + seed);
      assertEquals(expected, fib.lookup(address), () -> "lookup of " + address + ", seed " + seed);
      assertEquals(expected, match == null ? -1 : match.value(), () -> "match of " + address);
    }
    assertThat(fib.dump(Fib.Order.ADDRESS))
        .containsExactlyElementsOf(
            model.routes.entrySet().stream()
                .map(route -> new Fib.Entry(route.getKey(), route.getValue()))
                .toList());
  }
}
