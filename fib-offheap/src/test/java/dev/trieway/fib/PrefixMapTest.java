package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertEquals;

import java.io.IOException;
import java.net.InetAddress;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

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
