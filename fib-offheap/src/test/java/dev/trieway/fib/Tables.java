package dev.trieway.fib;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.random.RandomGenerator;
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
    return lines("full-table.txt.gz").stream()
        .filter(line -> line.contains(":") == (family == Family.IPV6))
        .map(Prefix::parse)
        .toList();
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

  /** The answers of one batch lookup. */
  static int[] lookupAll(Fib fib, List<Address> addresses) {
    int[] values = new int[addresses.size()];
    switch (fib) {
      case Ipv4Fib ipv4 -> {
        try (Ipv4Fib.Reader reader = ipv4.reader()) {
          reader.lookup(
              addresses.stream().mapToInt(Address::toInt).toArray(), values, values.length);
        }
      }
      case Ipv6Fib ipv6 -> {
        try (Ipv6Fib.Reader reader = ipv6.reader()) {
          long[] highs = addresses.stream().mapToLong(Address::high).toArray();
          long[] lows = addresses.stream().mapToLong(Address::low).toArray();
          reader.lookup(highs, lows, values, values.length);
        }
      }
    }
    return values;
  }
}
