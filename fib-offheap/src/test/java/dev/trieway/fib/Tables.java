package dev.trieway.fib;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.fib.lookup.BatchLookup;
import dev.trieway.fib.lookup.DescentKind;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import java.util.zip.GZIPInputStream;

/** Prefixes for tests, and lookups that work for either family. */
final class Tables {
  private Tables() {}

  static List<String> lines(String name) throws IOException {
    Path file = Path.of(System.getProperty("trieway.data", ""), "tables", name);
    assumeTrue(Files.exists(file), "skipped: needs " + file);
    try (BufferedReader reader =
        new BufferedReader(
            new InputStreamReader(
                new GZIPInputStream(Files.newInputStream(file)), StandardCharsets.UTF_8))) {
      return reader.lines().toList();
    }
  }

  static List<Prefix> full(Family family) throws IOException {
    return prefixes("full-table.txt.gz", family);
  }

  static List<Prefix> prefixes(String name, Family family) throws IOException {
    return lines(name).stream()
        .map(line -> line.split("\\s")[0])
        .filter(line -> line.contains(":") == (family == Family.IPV6))
        .map(Prefix::parse)
        .toList();
  }

  static <T> T last(List<T> list) {
    return list.get(list.size() - 1);
  }

  static Address randomAddress(Family family, RandomGenerator random) {
    return family == Family.IPV4
        ? Address.ipv4(random.nextInt())
        : Address.ipv6(random.nextLong(), random.nextLong());
  }

  static Address inside(Prefix prefix, RandomGenerator random) {
    Address first = prefix.address();
    Address last = prefix.last();
    return new Address(
        prefix.family(),
        first.high() | (last.high() & random.nextLong()),
        first.low() | (last.low() & random.nextLong()));
  }

  /** The answers of a reader that is asked for one address at a time. */
  static int[] lookupEach(Fib fib, List<Address> addresses) {
    if (fib instanceof Ipv4Fib ipv4) {
      try (Ipv4Fib.Reader reader = ipv4.reader()) {
        return addresses.stream().mapToInt(address -> reader.lookup(address.toInt())).toArray();
      }
    }
    try (Ipv6Fib.Reader reader = ((Ipv6Fib) fib).reader()) {
      return addresses.stream().mapToInt(key -> reader.lookup(key.high(), key.low())).toArray();
    }
  }

  static List<DescentKind> descents() {
    return Stream.of(DescentKind.values()).filter(DescentKind::canRun).toList();
  }

  /** The answers of one batch lookup, on which all the descents that can run must agree. */
  static int[] lookupAll(Fib fib, List<Address> addresses) {
    int[] values = lookupAll(fib, addresses, DescentKind.JAVA);
    descents()
        .forEach(kind -> assertArrayEquals(values, lookupAll(fib, addresses, kind), kind::name));
    return values;
  }

  static int[] lookupAll(Fib fib, List<Address> addresses, DescentKind kind) {
    int[] values = new int[addresses.size()];
    try (BatchLookup reader = new BatchLookup(fib.table.store.readers, kind)) {
      if (fib.family() == Family.IPV4) {
        int[] keys = addresses.stream().mapToInt(Address::toInt).toArray();
        reader.ipv4(keys, 0, values, 0, values.length);
      } else {
        long[] highs = addresses.stream().mapToLong(Address::high).toArray();
        long[] lows = addresses.stream().mapToLong(Address::low).toArray();
        reader.ipv6(highs, lows, 0, values, 0, values.length);
      }
    }
    return values;
  }
}
