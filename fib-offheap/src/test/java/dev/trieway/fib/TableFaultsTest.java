package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assertions.assertEquals;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Kinds of fault that other prefix tables have had, each with the right result. */
@Tag("slow")
class TableFaultsTest {
  private static Fib create(Family family) {
    return Fib.create(family, FibOptions.defaults());
  }

  private static Prefix documentation(Family family, int length) {
    return Prefix.covering(
        Address.parse(family == Family.IPV4 ? "192.0.2.0" : "2001:db8::c000:200"),
        family.bits() - 32 + length);
  }

  @ParameterizedTest
  @EnumSource
  void shiftsDoNotWrapAtTheEnds(Family family) {
    Prefix all = Prefix.all(family);
    List<Prefix> prefixes = new ArrayList<>();
    for (int length : new int[] {0, 1, 31, 32, 63, 64, 65, 127, 128}) {
      if (length <= family.bits()) {
        prefixes.add(Prefix.covering(all.address(), length));
        prefixes.add(Prefix.covering(all.last(), length));
      }
    }
    List<Address> probes = prefixes.stream().flatMap(p -> LinearTable.edges(p).stream()).toList();
    for (int seed = 0; seed < 30; seed++) {
      Collections.shuffle(prefixes, new Random(seed));
      LinearTable model = new LinearTable();
      try (Fib fib = create(family)) {
        for (Prefix prefix : prefixes) {
          fib.put(prefix, model.routes.size());
          model.put(prefix, model.routes.size());
          assertThat(Tables.lookupAll(fib, probes))
              .as("seed %d", seed)
              .containsExactly(probes.stream().mapToInt(model::lookup).toArray());
        }
      }
    }
  }

  @Test
  void addAndDeleteCountMemoryAlike() {
    List<Prefix> nested =
        Stream.of("2001:db8::/32", "2001:db8:1::/48", "2001:db8:1::1/128")
            .map(Prefix::parse)
            .toList();
    int[][] orders = {{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};
    try (Fib fib = Ipv6Fib.create(FibOptions.defaults().withMemoryCap(16 << 10))) {
      FibStats start = fib.stats();
      for (int round = 0; round < 100_000; round++) {
        for (int[] order : orders) {
          nested.forEach(prefix -> fib.put(prefix, prefix.length()));
          for (int index : order) {
            assertEquals(nested.get(index).length(), fib.remove(nested.get(index)));
          }
        }
      }
      assertThat(fib.stats().trieBytes()).isEqualTo(start.trieBytes());
      assertThat(fib.stats().ribBytes()).isZero();
      assertThat(fib.stats().allocatedBytes()).isLessThan(64 << 10);
    }
  }

  @ParameterizedTest
  @EnumSource
  void wideValuesSurviveEveryPath(Family family) {
    Prefix outer = documentation(family, 24);
    Prefix inner = documentation(family, 28);
    List<Address> ends = List.of(outer.address(), outer.last());
    try (Fib fib = create(family)) {
      for (int value : new int[] {254, 255, 257, 65_535, 65_537, 1 << 24, Fib.MAX_VALUE}) {
        fib.put(outer, value);
        fib.put(inner, 1);
        assertThat(Tables.lookupAll(fib, ends)).containsExactly(1, value);
        fib.remove(inner);
        assertThat(Tables.lookupAll(fib, ends)).containsExactly(value, value);
        assertThat(fib.dump(Fib.Order.ADDRESS)).containsExactly(new Fib.Entry(outer, value));
      }
      assertThatIllegalArgumentException().isThrownBy(() -> fib.put(inner, Fib.MAX_VALUE + 1));
      assertThatIllegalArgumentException().isThrownBy(() -> fib.put(inner, -1));
      assertThat(fib.size()).isOne();
    }
  }

  @Test
  void holdsTwoMillionPrefixesAndAChainOfEveryLength() {
    long base = 0x2001_0db8_0000_0000L;
    Address chain = Address.parse("2001:db9:ffff:ffff:ffff:ffff:ffff:ffff");
    try (Ipv6Fib fib = Ipv6Fib.create();
        Ipv6Fib.Reader reader = fib.reader()) {
      IntStream.range(0, 2_000_000).forEach(i -> fib.put(base + i * 7L * 256, 0, 56, i));
      IntStream.rangeClosed(32, 128).forEach(n -> fib.put(Prefix.covering(chain, n), n));
      for (int i = 0; i < 2_000_000; i++) {
        assertEquals(i, reader.lookup(base + i * 7L * 256 + 255, -1));
      }
      for (int length = 32; length <= 128; length++) {
        assertEquals(length, fib.lookup(Prefix.covering(chain, length).address()));
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void aFullTableRefusesAndChangesNothing(Family family) {
    FibOptions defaults = FibOptions.defaults();
    for (FibOptions options :
        List.of(defaults.withMemoryCap(100_000), defaults.withMaxRibNodes(999))) {
      for (boolean inBatch : new boolean[] {false, true}) {
        Random random = new Random(1);
        List<Prefix> added = new ArrayList<>();
        try (Fib fib = Fib.create(family, options)) {
          Runnable fill =
              () -> {
                while (added.size() < 10_000) {
                  added.add(Prefix.host(Tables.randomAddress(family, random)));
                  fib.put(Tables.last(added), added.size());
                }
              };
          assertThatThrownBy(inBatch ? () -> fib.batch(fill) : fill::run)
              .isInstanceOf(TableFullException.class)
              .hasMessageContaining(family.toString());
          Prefix refused = added.remove(added.size() - 1);
          FibStats full = fib.stats();
          assertThatThrownBy(() -> fib.put(refused, 1)).isInstanceOf(TableFullException.class);
          assertThat(fib.stats()).hasToString(full.toString());
          assertThat(full.trieBytes() + full.ribBytes()).isLessThanOrEqualTo(options.memoryCap());
          assertThat(fib.size()).isEqualTo(added.size()).isGreaterThan(300);
          assertThat(fib.lookup(refused.address())).isEqualTo(Fib.NO_ROUTE);
          assertThat(fib.put(added.get(0), 7)).isOne();
          fib.batch(() -> {
            added.subList(0, 50).forEach(fib::remove);
            fib.put(refused, 1);
          });
          assertThat(fib.verify()).isEmpty();
        }
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void aDeleteDoesTheSameWorkInALargerTable(Family family) {
    assertThat(writesToWithdraw(family, 200_000)).isLessThan(2 * writesToWithdraw(family, 20_000));
  }

  private static long writesToWithdraw(Family family, int routes) {
    Random random = new Random(2);
    List<Prefix> prefixes =
        Stream.generate(() -> Prefix.covering(Tables.randomAddress(family, random), 24))
            .limit(routes)
            .toList();
    try (Fib fib = create(family)) {
      fib.batch(() -> prefixes.forEach(prefix -> fib.put(prefix, random.nextInt(64))));
      long before = fib.stats().nodeWrites();
      prefixes.subList(0, 10_000).forEach(fib::remove);
      return fib.stats().nodeWrites() - before;
    }
  }

  @Test
  void aMapAndASetTakeMappedAddressesForIpv4AndAFibDoesNot() {
    PrefixSet deny = PrefixSet.create();
    deny.add("192.0.2.0/24");
    deny.add("::ffff:198.51.100.0/120");
    deny.addRange("::ffff:203.0.113.1", "203.0.113.2");
    deny.remove("::ffff:192.0.2.128/121");
    assertThat(deny.contains("::ffff:192.0.2.1")).isTrue();
    assertThat(deny).hasToString("[192.0.2.0/25, 198.51.100.0/24, 203.0.113.1/32, 203.0.113.2/32]");
    try (PrefixMap<String> map = PrefixMap.create();
        Fib fib = create(Family.IPV6)) {
      map.put("::/0", "IPv6");
      map.put("::ffff:192.0.2.0/120", "mapped");
      assertThat(map.lookup("::ffff:192.0.2.1")).isEqualTo("mapped");
      assertThat(map.lookup("192.0.2.1")).isEqualTo("mapped");
      assertThat(map.match("::ffff:192.0.2.1").getKey()).hasToString("192.0.2.0/24");
      assertThat(map.covered("::ffff:0:0/96")).isEqualTo(map.covering("::ffff:192.0.2.1"));
      assertThat(map.lookup("::ffff:192.0.3.1")).isNull();
      assertThat(map.remove("192.0.2.0/24")).isEqualTo("mapped");
      fib.put(Prefix.parse("::ffff:192.0.2.0/120"), 1);
      assertThat(fib.lookup(Address.parse("::ffff:192.0.2.1"))).isOne();
    }
  }

  @ParameterizedTest
  @EnumSource
  void aQueryByPrefixHeedsItsLength(Family family) {
    try (Fib fib = create(family)) {
      fib.put(documentation(family, 24), 1);
      fib.put(documentation(family, 26), 2);
      Prefix between = documentation(family, 25);
      assertThat(fib.get(between)).isEqualTo(Fib.NO_ROUTE);
      assertThat(fib.covering(between))
          .containsExactly(new Fib.Entry(documentation(family, 24), 1));
      assertThat(fib.covered(between)).containsExactly(new Fib.Entry(documentation(family, 26), 2));
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 100_000})
  void branchesMayGoOnToTheLastBit(int firstValue) {
    try (Fib fib = create(Family.IPV6)) {
      for (int length = 8; length <= 128; length += 8) {
        for (int last = 1; last < 256; last++) {
          byte[] bytes = new byte[16];
          bytes[length / 8 - 1] = (byte) last;
          fib.put(new Prefix(Address.of(bytes), length), firstValue + (length + last) % 200);
        }
      }
      fib.replaceAll(fib.dump(Fib.Order.ADDRESS));
      List<Address> keys = IntStream.range(1, 65).mapToObj(i -> Address.ipv6(0, i)).toList();
      assertThat(Tables.lookupAll(fib, keys))
          .containsExactly(IntStream.range(1, 65).map(i -> firstValue + 128 + i).toArray());
    }
  }

  @Test
  void aChangeAfterARefusedOneReachesTheReaders() {
    Random random = new Random(1);
    try (Ipv4Fib fib = Ipv4Fib.create(FibOptions.defaults().withMemoryCap(65_536))) {
      IntStream.range(0, 16).forEach(i -> fib.put(10 << 24 | i << 8, 24, i));
      Stream<Fib.Entry> hosts =
          random.ints(660).mapToObj(bits -> new Fib.Entry(Prefix.host(Address.ipv4(bits)), 1));
      assertThatThrownBy(() -> fib.replaceAll(hosts)).isInstanceOf(TableFullException.class);
      assertThat(fib.table.store.isPublished()).isFalse();
      fib.put(10 << 24 | 3 << 8, 24, 99);
      assertThat(fib.lookup(Address.parse("10.0.3.1"))).isEqualTo(99);
    }
  }

  @Test
  void aNewPrefixWhoseValueWouldWidenTheTriePastTheCapIsRefused() {
    try (Ipv4Fib fib = Ipv4Fib.create(FibOptions.defaults().withMemoryCap(8 << 20))) {
      for (int i = 0; fib.spareBytes() > 20_000; i++) {
        fib.put(i << 8, 24, i % 199);
      }
      assertThatThrownBy(() -> fib.put(0xc000_0200, 24, 1_000_000))
          .isInstanceOf(TableFullException.class);
      assertThat(fib.spareBytes()).isPositive();
      assertThat(fib.verify()).isEmpty();
    }
  }
}
