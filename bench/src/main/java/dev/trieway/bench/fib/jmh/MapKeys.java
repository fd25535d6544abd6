package dev.trieway.bench.fib.jmh;

import dev.trieway.bench.table.ArrayFiles;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.PrefixMap;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Objects;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The keys of a case, for a {@link PrefixMap}. Making each address is part of its lookup. */
final class MapKeys {
  private final int[] ipv4;
  private final long[] ipv6;

  MapKeys(Family family, Path file) throws IOException {
    ipv4 = family == Family.IPV4 ? ArrayFiles.readInts(file) : new int[0];
    ipv6 = family == Family.IPV6 ? ArrayFiles.readLongs(file) : new long[0];
  }

  int count() {
    return ipv4.length + ipv6.length / 2;
  }

  Address address(int key) {
    return ipv4.length > 0
        ? Address.ipv4(ipv4[key])
        : Address.ipv6(ipv6[2 * key], ipv6[2 * key + 1]);
  }

  @Nullable Integer lookUp(PrefixMap<Integer> map, int key) {
    return ipv4.length > 0
        ? map.lookup(Address.ipv4(ipv4[key]))
        : map.lookup(Address.ipv6(ipv6[2 * key], ipv6[2 * key + 1]));
  }

  int[] answers(PrefixMap<Integer> map) {
    return IntStream.range(0, count())
        .map(key -> Objects.requireNonNullElse(lookUp(map, key), -1))
        .toArray();
  }
}
