package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertSame;

import com.sun.management.ThreadMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

@Tag("slow")
class FootprintTest {
  private final Random random = new Random(5);

  @ParameterizedTest
  @CsvSource({"IPV4, 8", "IPV6, 64"})
  void theFullTableIsSmallAndShrinksAgain(Family family, int bytesPerPrefix) throws IOException {
    List<Prefix> prefixes = new ArrayList<>(Tables.full(family));
    try (Fib fib = Fib.create(family, FibOptions.defaults());
        Fib fresh = Fib.create(family, FibOptions.defaults())) {
      prefixes.forEach(prefix -> fib.put(prefix, random.nextInt(64)));
      long loaded = fib.stats().trieBytes();
      assertThat(loaded).isLessThanOrEqualTo((long) bytesPerPrefix * prefixes.size());
      assertThat(fib.stats().averageDepth()).isLessThan(family == Family.IPV4 ? 2.01 : 4.5);
      fib.put(Prefix.all(family), 64);
      assertThat(fib.verify()).isEmpty();
      fib.remove(Prefix.all(family));

      Collections.shuffle(prefixes, random);
      prefixes.subList(prefixes.size() / 100, prefixes.size()).forEach(fib::remove);
      fib.dump(Fib.Order.ADDRESS).forEach(entry -> fresh.put(entry.prefix(), entry.value()));
      assertThat(fib.verify()).isEmpty();
      assertThat(fib.stats().trieBytes()).isLessThanOrEqualTo(2 * fresh.stats().trieBytes());
      assertThat(fib.table.store.allocatedBytes()).isLessThanOrEqualTo(loaded);
    }
  }

  /** Two real tables of different dates, each turned into the other by single changes. */
  @ParameterizedTest
  @EnumSource
  void longChurnLeavesTheTrieNearAFreshBuild(Family family) throws IOException {
    List<Prefix> older = Tables.full(family);
    List<Prefix> newer = Tables.prefixes("origin-as.txt.gz", family);
    Set<Prefix> both = new HashSet<>(older);
    both.retainAll(new HashSet<>(newer));
    List<Prefix> flapping = new ArrayList<>(older);
    flapping.addAll(newer);
    flapping.removeIf(both::contains);
    try (Fib fib = Fib.create(family, FibOptions.defaults());
        Fib fresh = Fib.create(family, FibOptions.defaults())) {
      fib.batch(() -> older.forEach(prefix -> fib.put(prefix, random.nextInt(64))));
      for (int pass = 0; pass < 3; pass++) {
        Collections.shuffle(flapping, random);
        for (Prefix prefix : flapping) {
          if (fib.remove(prefix) == Fib.NO_ROUTE) {
            fib.put(prefix, random.nextInt(64));
          }
        }
      }
      fresh.batch(() -> newer.forEach(prefix -> fresh.put(prefix, fib.get(prefix))));
      assertThat(fib.size()).isEqualTo(fresh.size());
      assertThat(fib.stats().trieBytes()).isLessThan(fresh.stats().trieBytes() * 3 / 2);
      assertThat(fib.stats().averageDepth()).isLessThan(fresh.stats().averageDepth() + 0.2);
    }
  }

  @ParameterizedTest
  @EnumSource
  void tenRoutesTakeUnder64KiBInAll(Family family) {
    try (Fib fib = Fib.create(family, FibOptions.defaults())) {
      for (int i = 0; i < 10; i++) {
        fib.put(Prefix.covering(Tables.randomAddress(family, random), family.bits() - 3 * i), i);
      }
      assertThat(fib.stats().allocatedBytes()).isLessThan(64 << 10);
    }
  }

  @Test
  void ipv4TakesTwoStepsUnlessMemoryIsShort() {
    int[] prefixes = random.ints(5_000).map(bits -> bits << 8).toArray();
    try (Ipv4Fib roomy = Ipv4Fib.create();
        Ipv4Fib capped = Ipv4Fib.create(FibOptions.defaults().withMemoryCap(900_000))) {
      for (int prefix : prefixes) {
        roomy.put(prefix, 24, 1);
        capped.put(prefix, 24, 1);
      }
      assertThat(roomy.stats().maxDepth()).isEqualTo(2);
      assertThat(capped.stats().trieBytes()).isLessThan(roomy.stats().trieBytes());
    }
  }

  @Test
  void anIpv6RootIsWideWhileTheTableIsLarge() {
    long site = 0x2001_0db8_0000_0000L;
    try (Ipv6Fib fib = Ipv6Fib.create()) {
      IntStream.range(0, 400).forEach(i -> fib.put(site | i << 16, 0, 48, i % 64));
      assertThat(fib.stats().nodesByWidth()).doesNotContainKey(16);
      IntStream.range(400, 520).forEach(i -> fib.put(site | i << 16, 0, 48, i % 64));
      IntStream.range(450, 520).forEach(i -> fib.remove(site | i << 16, 0, 48));
      assertThat(fib.stats().nodesByWidth()).containsEntry(16, 1L);
      assertThat(fib.verify()).isEmpty();
      IntStream.range(200, 450).forEach(i -> fib.remove(site | i << 16, 0, 48));
      assertThat(fib.stats().nodesByWidth()).doesNotContainKey(16);
      assertThat(fib.verify()).isEmpty();
    }
  }

  @Test
  void aChangeOfValueIsAStoreInPlaceUnderAnyCap() {
    long[] prefixes = random.longs(5_000).map(bits -> 0x2001L << 48 | bits >>> 32 << 16).toArray();
    for (long cap = 1_200_000; cap < 2_600_000; cap += 100_000) {
      try (Ipv6Fib fib = Ipv6Fib.create(FibOptions.defaults().withMemoryCap(cap))) {
        fib.batch(() -> Arrays.stream(prefixes).forEach(high -> fib.put(high, 0, 48, 1)));
        fib.put(prefixes[0], 0, 48, 2);
        long before = fib.stats().nodeWrites();
        IntStream.range(3, 7).forEach(value -> fib.put(prefixes[0], 0, 48, value));
        assertThat(fib.stats().nodeWrites() - before).as("cap %d", cap).isLessThan(20);
      }
    }
  }

  @Test
  void aLongPrefixCostsOnlyItsOwnNodes() {
    try (Ipv4Fib fib = Ipv4Fib.create()) {
      fib.batch(() -> IntStream.range(0, 100_000).forEach(i -> fib.put(i << 8, 24, i % 61)));
      long bytes = fib.stats().trieBytes();
      fib.put(0x0001_0203, 32, 1);
      assertThat(fib.stats().trieBytes() - bytes).isBetween(768L, 800L);
      fib.remove(0x0001_0203, 32);
      assertThat(fib.stats().trieBytes()).isEqualTo(bytes);
    }
  }

  @Test
  void resultsWidenAtOnceAndNarrowAfterAWhile() {
    try (Ipv4Fib fib = Ipv4Fib.create()) {
      fib.batch(() -> IntStream.range(0, 100_000).forEach(i -> fib.put(i << 8, 24, i % 61)));
      List<Integer> scales = new ArrayList<>();
      for (int value : new int[] {254, 255, 30_000, 65_534, 65_535, 300, 1}) {
        fib.put(0, 24, value);
        assertThat(fib.lookup(Address.ipv4(0))).isEqualTo(value);
        IntStream.range(1, 30_000).forEach(i -> fib.put(i << 8, 24, (i + value) % 61));
        assertThat(fib.verify()).isEmpty();
        scales.add(fib.table.store.pool().scale);
      }
      assertThat(scales).containsExactly(0, 1, 1, 1, 2, 1, 0);
    }
  }

  @ParameterizedTest
  @CsvSource({"IPV4, 25", "IPV4, 28", "IPV4, 32", "IPV6, 36", "IPV6, 48", "IPV6, 64"})
  void scatteredPrefixesOfAnyLengthStayWithinTheirBudget(Family family, int length) {
    try (Fib fib = Fib.create(family, FibOptions.defaults())) {
      for (int i = 0; i < 100_000; i++) {
        Prefix prefix = Prefix.covering(Tables.randomAddress(family, random), length);
        fib.put(prefix, random.nextInt(Fib.MAX_VALUE));
      }
      assertThat(fib.stats().trieBytes()).isLessThanOrEqualTo(250 * 100_000);
    }
  }

  @Test
  void aPathIsCompressedAgainWhenItsSideRoutesGo() {
    try (Ipv6Fib fib = Ipv6Fib.create()) {
      fib.put(0, 0, 128, 1);
      List<Prefix> sides = new ArrayList<>();
      for (int bit = 3; bit < 128; bit += 4) {
        Address address = bit < 64 ? Address.ipv6(1L << ~bit, 0) : Address.ipv6(0, 1L << ~bit);
        sides.add(Prefix.covering(address, bit + 1));
      }
      sides.forEach(side -> fib.put(side, 2));
      Collections.reverse(sides);
      sides.forEach(fib::remove);
      assertThat(fib.stats().maxDepth()).isLessThanOrEqualTo(5);
    }
  }

  @Test
  void randomHostRoutesTakeAtMost200BytesEach() {
    try (Ipv6Fib fib = Ipv6Fib.create()) {
      for (int i = 0; i < 100_000; i++) {
        fib.put(random.nextLong(), random.nextLong(), 128, random.nextInt(64));
      }
      assertThat(fib.stats().trieBytes()).isLessThanOrEqualTo(200 * 100_000);
    }
  }

  @Test
  void theHeapDoesNotGrowWithTheRoutes() {
    try (Ipv4Fib fib = Ipv4Fib.create()) {
      long before = liveHeap();
      fib.batch(() -> random.ints(500_000).forEach(bits -> fib.put(bits << 8, 24, bits >>> 26)));
      assertThat(liveHeap() - before).isLessThan(fib.size());
    }
  }

  private static long liveHeap() {
    System.gc();
    return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1000})
  void lookupsAllocateNothing(int others) {
    ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    int[] addresses = random.ints(100).toArray();
    long[] halves = random.longs(100).toArray();
    int[] values = new int[100];
    try (Ipv4Fib ipv4 = Ipv4Fib.create();
        Ipv6Fib ipv6 = Ipv6Fib.create();
        Ipv4Fib.Reader reader4 = ipv4.reader();
        Ipv6Fib.Reader reader6 = ipv6.reader();
        PrefixMap<String> map = PrefixMap.create()) {
      Prefix host = Prefix.host(Address.ipv4(addresses[0]));
      InetAddress inet = host.address().toInetAddress();
      String text = host.address().toString();
      map.put(host, "here");
      IntStream.range(0, others).forEach(i -> map.put(Prefix.host(Address.ipv4(i)), "there"));
      for (int i = 0; i < 100; i++) {
        ipv4.put(addresses[i], 32, i);
        ipv6.put(halves[i], halves[i], 128, i);
      }
      // A call to machine code allocates until the JIT has optimised it, so wait for a quiet round.
      long least = Long.MAX_VALUE;
      long deadlineNs = System.nanoTime() + TimeUnit.MINUTES.toNanos(1);
      while (least > 0 && System.nanoTime() - deadlineNs < 0) {
        long before = threads.getCurrentThreadAllocatedBytes();
        for (int i = 0; i < 100; i++) {
          reader4.lookup(addresses, values, 100);
          reader6.lookup(halves, halves, values, 100);
          assertSame(map.lookup(host.address()), map.get(host));
          assertSame(map.lookup(inet), map.lookup(text));
          values[i] = reader4.lookup(addresses[i]) + reader6.lookup(halves[i], halves[i]);
        }
        least = Math.min(least, threads.getCurrentThreadAllocatedBytes() - before);
      }
      assertThat(least).isZero();
      assertThat(values[99]).isEqualTo(198);
    }
  }
}
