package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Refreshing a table while other threads read it. */
@Timeout(120)
@Tag("slow")
class LiveServiceTest {
  private final Random random = new Random(12);

  /** Runs a check again and again, on two threads, during some changes. */
  private static void whileChecking(Runnable check, Runnable changes) throws Exception {
    AtomicBoolean done = new AtomicBoolean();
    CountDownLatch started = new CountDownLatch(2);
    Runnable loop =
        () -> {
          started.countDown();
          do {
            check.run();
          } while (!done.get());
        };
    List<CompletableFuture<Void>> readers =
        List.of(
            CompletableFuture.runAsync(loop, task -> new Thread(task).start()),
            CompletableFuture.runAsync(loop, task -> new Thread(task).start()));
    try {
      started.await();
      changes.run();
    } finally {
      done.set(true);
    }
    readers.forEach(CompletableFuture::join);
  }

  private List<Prefix> randomHosts(Family family, int count) {
    return Stream.generate(() -> Prefix.host(Tables.randomAddress(family, random)))
        .distinct()
        .limit(count)
        .toList();
  }

  @Test
  void aBatchThatPutsBackAWholeTableLeavesNoGap() throws Exception {
    List<Prefix> table = Tables.prefixes("origin-as.txt.gz", Family.IPV4);
    int[] keys =
        random.ints(500, 0, table.size()).map(i -> table.get(i).address().toInt()).toArray();
    try (Ipv4Fib fib = Ipv4Fib.create()) {
      fib.replaceAll(table.stream().map(prefix -> new Fib.Entry(prefix, 1)));
      whileChecking(
          () -> {
            try (Ipv4Fib.Reader reader = fib.reader()) {
              assertTrue(IntStream.of(keys).map(reader::lookup).allMatch(value -> value > 0));
            }
          },
          () ->
              fib.batch(() -> {
                table.forEach(fib::remove);
                table.forEach(prefix -> fib.put(prefix, 2));
                assertEquals(1, fib.lookup(Tables.last(table).address()));
              }));
      assertEquals(2, fib.lookup(Tables.last(table).address()));
    }
  }

  @ParameterizedTest
  @EnumSource
  void aFibsReadersSeeOneTableAfterAnother(Family family) throws Exception {
    List<Prefix> hosts = randomHosts(family, 3000);
    List<Address> keys = hosts.stream().limit(5).map(Prefix::address).toList();
    try (Fib fib = Fib.create(family, FibOptions.defaults())) {
      fib.table.store.poisonFreedMemory();
      hosts.forEach(host -> fib.put(host, 0));
      whileChecking(
          () -> assertThat(Tables.lookupEach(fib, keys)).isSorted().doesNotContain(Fib.NO_ROUTE),
          () ->
              IntStream.range(1, 60)
                  .forEach(round ->
                      fib.replaceAll(
                          hosts.stream()
                              .limit(round % 4 == 0 ? 3000 : 5 + round)
                              .map(host -> new Fib.Entry(host, round)))));
      assertThat(fib.size()).isEqualTo(64);
      fib.replaceAll(fib.dump(Fib.Order.ADDRESS).limit(10));
      fib.put(Tables.last(hosts), 1);
      assertThat(fib.size()).isEqualTo(11);
      assertThat(fib.verify()).isEmpty();
    }
  }

  @ParameterizedTest
  @EnumSource
  void aReplacementThatFailsLeavesTheOldTable(Family family) {
    Prefix kept = Prefix.all(family);
    Fib.Entry foreign = new Fib.Entry(Prefix.all(Family.values()[1 - family.ordinal()]), 1);
    FibOptions options = FibOptions.defaults().withMemoryCap(100_000).withExtensionBytes(4);
    try (Fib fib = Fib.create(family, options)) {
      int route = fib.hold(kept);
      fib.set(route, 7);
      fib.rib().setExtensionInt(route, 0, 42);
      // The first is too much only with its trie, and the second with its RIB alone.
      for (int count : new int[] {family == Family.IPV4 ? 1200 : 1000, 5000}) {
        Stream<Fib.Entry> many = randomHosts(family, count).stream().map(p -> new Fib.Entry(p, 1));
        assertThatThrownBy(() -> fib.replaceAll(many))
            .isInstanceOf(TableFullException.class)
            .hasMessageContaining("memory cap");
      }
      for (Fib.Entry bad : List.of(foreign, new Fib.Entry(kept, -1))) {
        assertThatIllegalArgumentException()
            .isThrownBy(() -> fib.replaceAll(Stream.of(new Fib.Entry(kept, 1), bad)));
      }
      assertThatIllegalStateException()
          .isThrownBy(() -> fib.batch(() -> fib.replaceAll(Stream.empty())));
      assertThat(fib.dump(Fib.Order.ADDRESS)).containsExactly(new Fib.Entry(kept, 7));
      assertThat(fib.rib().extensionInt(route, 0)).isEqualTo(42);
      assertThat(fib.verify()).isEmpty();
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1000})
  void aMapChangesBothFamiliesOverAtOnceOrNotAtAll(int others) throws Exception {
    List<Prefix> hosts = randomHosts(Family.IPV4, others);
    Prefix four = Prefix.parse("192.0.2.0/24");
    Prefix six = Prefix.parse("2001:db8::/32");
    try (PrefixMap<Integer> map = PrefixMap.create()) {
      map.replaceAll(Map.of(four, 0, six, 0));
      whileChecking(
          () ->
              assertThat(
                      List.of(
                          map.lookup(four.last()),
                          map.lookup(six.last()),
                          map.get(four),
                          map.get(six)))
                  .isSorted(),
          () ->
              IntStream.rangeClosed(1, 50)
                  .forEach(i ->
                      map.replaceAll(
                          Stream.concat(Stream.of(four, six), hosts.stream())
                              .map(p -> Map.entry(p, i)))));
      Map<Prefix, Integer> broken = new HashMap<>(Map.of(four, 1));
      broken.put(six, null);
      assertThatThrownBy(() -> map.replaceAll(broken)).isInstanceOf(NullPointerException.class);
      assertThat(map.lookup(four.address())).isEqualTo(50);
    }
  }

  /** Each value is new, so its number is one that another prefix has just had. */
  @Test
  void aMapNeverGivesAnotherPrefixsValue() throws Exception {
    Prefix outer = Prefix.parse("192.0.2.0/24");
    Prefix inner = Prefix.parse("192.0.2.128/25");
    List<Prefix> others = randomHosts(Family.IPV4, 2000);
    try (PrefixMap<String> map = PrefixMap.create()) {
      map.put(outer, "ours");
      whileChecking(
          () -> {
            for (int i = 0; i < 100; i++) {
              assertTrue(map.lookup(inner.last()).startsWith("ours"));
            }
            assertEquals(Map.entry(outer, "ours"), Tables.last(map.covering(inner)));
            assertTrue(map.covered(outer).stream().allMatch(e -> e.getValue().startsWith("ours")));
          },
          () -> {
            for (int i = 0; i < 100_000; i++) {
              map.put(inner, "ours " + i);
              map.remove(others.get(random.nextInt(others.size())));
              map.remove(inner);
              map.put(others.get(random.nextInt(others.size())), "theirs " + i);
            }
          });
    }
  }

  @Test
  void aMapAnswersWhileAWriterHasItsTurn() {
    try (PrefixMap<String> map = PrefixMap.create()) {
      map.put("192.0.2.0/24", "NZ");
      List<Object> seen = new ArrayList<>();
      map.forEach((prefix, unused) ->
          CompletableFuture.runAsync(
                  () -> seen.addAll(List.of(map.lookup("192.0.2.1"), map.get(prefix), map.size())))
              .join());
      assertThat(seen).containsExactly("NZ", "NZ", 1);
    }
  }
}
