package dev.trieway.control.tools.demo;

import dev.trieway.fib.Prefix;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Stream;

/**
 * How one family's part of the Internet's table looks. The figures are fitted to a full table of
 * 2023.
 *
 * @param lengths how common each prefix length is
 * @param regions where addresses are handed out; a region that is named twice gets twice as many
 * @param reserved what no prefix may overlap
 * @param siteLength the length of a typical allocation, inside which prefixes crowd together
 * @param nested the share of runs that start inside a shorter prefix
 * @param crowding the share of runs that start where earlier ones did
 * @param meanRun the mean number of adjacent prefixes of the commonest length
 */
record TableShape(
    SortedMap<Integer, Integer> lengths,
    List<Prefix> regions,
    List<Prefix> reserved,
    int siteLength,
    double nested,
    double crowding,
    double meanRun) {

  static final TableShape IPV4 =
      new TableShape(
          histogram(
              "8:16 9:13 10:38 11:100 12:300 13:580 14:1200 15:2100 16:13500 17:8200 18:13800"
                  + " 19:24900 20:42600 21:50800 22:108600 23:96500 24:537700 25:20 27:10 28:20"
                  + " 29:20 30:5 32:890"),
          prefixes("0.0.0.0/2 64.0.0.0/2 128.0.0.0/2 192.0.0.0/3"),
          prefixes("0.0.0.0/8 10.0.0.0/8 127.0.0.0/8 169.254.0.0/16 198.18.0.0/15"),
          16,
          0.46,
          0.88,
          5);

  static final TableShape IPV6 =
      new TableShape(
          histogram(
              "20:16 22:10 24:30 26:20 27:20 28:190 29:4400 30:650 31:280 32:22500 33:2900 34:2600"
                  + " 35:1000 36:6000 37:880 38:1600 39:1400 40:13400 41:900 42:2300 43:1000"
                  + " 44:14400 45:1600 46:3000 47:3200 48:75500 49:10 56:25 58:20 64:180 125:10"
                  + " 126:20 127:40 128:10"),
          prefixes(
              "2400::/13 2400::/13 2400::/13 2408::/14 2a00::/12 2a00::/12 2a00::/12 2a00::/12"
                  + " 2a10::/14 2800::/14 2804::/17 2804::/17 2001::/17 2600::/13 2600::/13"
                  + " 2620::/20 2c0f::/16"),
          prefixes("2001:2::/48 2001:db8::/32"),
          32,
          0.66,
          0.94,
          4);

  private static SortedMap<Integer, Integer> histogram(String text) {
    SortedMap<Integer, Integer> counts = new TreeMap<>();
    for (String entry : text.split(" ", -1)) {
      String[] lengthAndCount = entry.split(":", 2);
      counts.put(Integer.valueOf(lengthAndCount[0]), Integer.valueOf(lengthAndCount[1]));
    }
    return counts;
  }

  private static List<Prefix> prefixes(String text) {
    return Stream.of(text.split(" ")).map(Prefix::parse).toList();
  }

  int commonestLength() {
    return lengths.entrySet().stream().max(Map.Entry.comparingByValue()).orElseThrow().getKey();
  }
}
