package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.junit.jupiter.api.Assertions.assertEquals;

import java.io.IOException;
import java.lang.ref.WeakReference;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class PrefixMapTest {
  private static InetAddress inet(String text) {
    return Address.parse(text).toInetAddress();
  }

  /** With enough others, a map is in tries. */
  private static <V> PrefixMap<V> mapOf(int others, V value) {
    PrefixMap<V> map = PrefixMap.create();
    map.replaceAll(
        IntStream.range(0, others).mapToObj(i -> Map.entry(Prefix.host(Address.ipv4(i)), value)));
    return map;
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1000})
  void equalValuesThatCanChangeStayApart(int others) {
    try (PrefixMap<Set<String>> map = mapOf(others, Set.of())) {
      map.put("192.0.2.0/24", new HashSet<>());
      map.put("198.51.100.0/24", new HashSet<>());
      map.lookup("192.0.2.1").add("one");
      assertThat(map.lookup("198.51.100.1")).isEmpty();
      assertThat(map.remove("192.0.2.0/24")).containsExactly("one");
      assertThat(map.size()).isEqualTo(others + 1);
    }
  }

  @Test
  void aLargeMapKeepsEqualStringsOnce() {
    try (PrefixMap<String> map = mapOf(1000, "")) {
      map.put("192.0.2.0/24", "NZ");
      map.put("198.51.100.0/24", new StringBuilder("NZ").toString());
      assertThat(map.lookup("198.51.100.1")).isSameAs("NZ");
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1000})
  void ofTwoEntriesInAStreamTheLaterWins(int others) {
    Prefix prefix = Prefix.parse("192.0.2.0/24");
    try (PrefixMap<Integer> map = PrefixMap.create()) {
      map.replaceAll(
          IntStream.range(0, others + 2)
              .mapToObj(i ->
                  Map.entry(i % (others + 1) == 0 ? prefix : Prefix.host(Address.ipv4(i)), i)));
      assertThat(map.match(inet("192.0.2.9"))).isEqualTo(Map.entry(prefix, others + 1));
      assertThat(map.size()).isEqualTo(others + 1);
    }
  }

  @Test
  void nothingHoldsTheMemoryOfATableThatIsNeverClosed() throws InterruptedException {
    Fib fib = Ipv4Fib.create();
    fib.replaceAll(
        IntStream.range(0, 100_000).mapToObj(i -> new Fib.Entry(Prefix.host(Address.ipv4(i)), 1)));
    List<WeakReference<ByteBuffer>> held =
        Stream.of(fib.table.store.pool().bytes(), fib.table.tree.nodes.chunk(0))
            .map(WeakReference::new)
            .toList();
    fib = null;
    for (int round = 0; round < 1000 && held.stream().anyMatch(r -> r.get() != null); round++) {
      System.gc();
      Thread.sleep(10);
    }
    assertThat(held).allMatch(reference -> reference.get() == null);
  }

  @Test
  void aValueOutlivesAllButTheLastOfItsPrefixes() {
    try (PrefixMap<String> map = PrefixMap.create()) {
      map.put("192.0.2.0/24", "NZ");
      map.put(inet("2001:db8::"), 32, "NZ");
      assertThat(map.put("192.0.2.0/24", "AU")).isEqualTo("NZ");
      assertThat(map.lookup(inet("2001:db8::1"))).isEqualTo("NZ");
      assertThat(map.remove("2001:db8::/32")).isEqualTo("NZ");
      map.put("198.51.100.0/24", "FJ");
      assertThat(map.lookup("2001:db8::1")).isNull();
      assertThat(map.matchedPrefix(Address.parse("192.0.2.1"))).hasToString("192.0.2.0/24");
      Map<String, String> all = new LinkedHashMap<>();
      map.forEach((prefix, value) -> all.put(prefix.toString(), value));
      assertThat(all).hasToString("{192.0.2.0/24=AU, 198.51.100.0/24=FJ}");
    }
  }

  @ParameterizedTest
  @CsvSource({"IPV4, 8", "IPV6, 8", "IPV4, 14", "IPV6, 14"})
  void allMatchesAreThoseOfAScan(Family family, int bits) {
    Random random = new Random(10);
    Prefix around = Prefix.covering(Tables.randomAddress(family, random), family.bits() - bits);
    TreeMap<Prefix, Integer> model = new TreeMap<>();
    try (PrefixMap<Integer> map = PrefixMap.create()) {
      for (int i = 0; i < 1500; i++) {
        int length = family.bits() - random.nextInt(i % 9 == 0 ? family.bits() + 1 : bits + 1);
        Prefix prefix = Prefix.covering(Tables.inside(around, random), length);
        assertThat(map.get(prefix)).isEqualTo(model.get(prefix));
        assertThat(map.covering(prefix))
            .isEqualTo(
                model.descendingMap().entrySet().stream()
                    .filter(e -> e.getKey().contains(prefix))
                    .toList());
        assertThat(map.covered(prefix))
            .isEqualTo(model.entrySet().stream().filter(e -> prefix.contains(e.getKey())).toList());
        Address key = prefix.last();
        Map.Entry<Prefix, Integer> match =
            model.descendingMap().entrySet().stream()
                .filter(e -> e.getKey().contains(key))
                .findFirst()
                .orElse(null);
        assertEquals(match, map.match(key));
        assertEquals(match == null ? null : match.getValue(), map.lookup(key.toString()));
        assertEquals(match == null ? null : match.getValue(), map.lookup(key.toInetAddress()));
        if (i % 3 == 0) {
          assertEquals(model.remove(prefix), map.remove(prefix));
        } else {
          assertEquals(model.put(prefix, i % 50), map.put(prefix, i % 50));
        }
      }
      assertThat(map.size() > SortedEntries.MAX_SIZE).isEqualTo(bits > 8);
    }
  }

  @Test
  void aClosedMapRefusesEverything() {
    PrefixMap<String> map = PrefixMap.create();
    map.put("192.0.2.0/24", "NZ");
    map.close();
    assertThatIllegalStateException().isThrownBy(() -> map.lookup("192.0.2.1"));
    assertThatIllegalStateException().isThrownBy(() -> map.get("192.0.2.0/24"));
    assertThatIllegalStateException().isThrownBy(() -> map.put("192.0.2.0/24", "AU"));
    assertThatIllegalStateException().isThrownBy(() -> map.replaceAll(Map.of()));
    assertThatIllegalStateException().isThrownBy(map::size);
  }

  @Test
  void holdsTheOriginOfEveryPrefixOnTheInternet() throws IOException {
    List<String> lines = Tables.lines("origin-as.txt.gz");
    try (PrefixMap<Long> map = PrefixMap.create()) {
      lines.stream().map(line -> line.split(" ")).forEach(f -> map.put(f[0], Long.valueOf(f[1])));
      assertThat(map.size()).isEqualTo(968_428 + 177_846);
      for (int i = 0; i < lines.size(); i += 7) {
        String[] fields = lines.get(i).split(" ");
        Address first = Prefix.parse(fields[0]).address();
        assertEquals(Long.valueOf(fields[1]), map.get(fields[0]));
        assertEquals(map.get(map.matchedPrefix(first)), map.lookup(first));
      }
    }
  }
}
