package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.junit.jupiter.api.Assertions.assertEquals;

import java.io.IOException;
import java.net.InetAddress;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class PrefixMapTest {
  @Test
  void aValueOutlivesAllButTheLastOfItsPrefixes() {
    try (PrefixMap<String> map = PrefixMap.create()) {
      map.put("192.0.2.0/24", "NZ");
      map.put(InetAddress.ofLiteral("2001:db8::"), 32, "NZ");
      assertThat(map.put("192.0.2.0/24", "AU")).isEqualTo("NZ");
      assertThat(map.lookup(InetAddress.ofLiteral("2001:db8::1"))).isEqualTo("NZ");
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
  @EnumSource
  void allMatchesAreThoseOfAScan(Family family) {
    Random random = new Random(10);
    Prefix around = Prefix.covering(Tables.randomAddress(family, random), family.bits() - 8);
    TreeMap<Prefix, Integer> model = new TreeMap<>();
    try (PrefixMap<Integer> map = PrefixMap.create()) {
      for (int i = 0; i < 600; i++) {
        int length = family.bits() - random.nextInt(i % 9 == 0 ? family.bits() + 1 : 9);
        Prefix prefix = Prefix.covering(Tables.inside(around, random), length);
        assertThat(map.get(prefix)).isEqualTo(model.get(prefix));
        assertThat(map.covering(prefix))
            .isEqualTo(
                model.reversed().entrySet().stream()
                    .filter(e -> e.getKey().contains(prefix))
                    .toList());
        assertThat(map.covered(prefix))
            .isEqualTo(model.entrySet().stream().filter(e -> prefix.contains(e.getKey())).toList());
        if (i % 3 == 0) {
          assertEquals(model.remove(prefix), map.remove(prefix));
        } else {
          assertEquals(model.put(prefix, i % 50), map.put(prefix, i % 50));
        }
      }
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
