package dev.trieway.fib;

import static org.junit.jupiter.api.Assertions.fail;

import dev.trieway.fib.lookup.BatchLookup;
import dev.trieway.fib.lookup.DescentKind;
import java.io.IOException;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * All 2^32 addresses on the full table. Its name keeps it out of the ordinary run: ./test -pl
 * fib-offheap -Dtest=EveryAddressSweep
 */
class EveryAddressSweep {
  private static final int BLOCK = 1 << 24;

  @ParameterizedTest
  @ValueSource(ints = {7, 12, 25})
  void everyAddressHasItsLongestMatch(int valueBits) throws IOException {
    List<Prefix> table = Tables.full(Family.IPV4);
    Map<Integer, List<Prefix>> byFirstOctet =
        table.stream()
            .sorted(Comparator.comparingInt(Prefix::length))
            .collect(Collectors.groupingBy(prefix -> prefix.address().toInt() >>> 24));
    int[] addresses = new int[BLOCK];
    int[] expected = new int[BLOCK];
    int[] values = new int[BLOCK];
    try (Ipv4Fib fib = Ipv4Fib.create();
        Ipv4Fib.Reader reader = fib.reader()) {
      table.forEach(prefix -> fib.put(prefix, valueOf(prefix, valueBits)));
      for (int octet = 0; octet < 256; octet++) {
        int first = octet << 24;
        Arrays.setAll(addresses, i -> first + i);
        Arrays.fill(expected, -1);
        for (Prefix prefix : byFirstOctet.getOrDefault(octet, List.of())) {
          int from = prefix.address().toInt() - first;
          Arrays.fill(
              expected, from, prefix.last().toInt() - first + 1, valueOf(prefix, valueBits));
        }
        Arrays.setAll(values, i -> reader.lookup(addresses[i]));
        compare("the single lookup", first, expected, values);
        for (DescentKind kind : Tables.descents()) {
          Arrays.fill(values, -2);
          try (BatchLookup batches = new BatchLookup(fib.table.store.readers, kind)) {
            batches.ipv4(addresses, 0, values, 0, BLOCK);
          }
          compare(kind.name(), first, expected, values);
        }
      }
    }
  }

  private static void compare(String way, int first, int[] expected, int[] values) {
    int at = Arrays.mismatch(expected, values);
    if (at >= 0) {
      fail(
          "%s gives %d for %s, not %d"
              .formatted(way, values[at], Address.ipv4(first + at), expected[at]));
    }
  }

  private static int valueOf(Prefix prefix, int bits) {
    return (prefix.address().toInt() + prefix.length()) * 0x9e37_79b9 >>> -bits;
  }
}
