package dev.trieway.bench.fib.jmh;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * What programs use in place of a library: the sorted starts of a table's ranges, the value of
 * each, and a binary search. It is for one family, and cannot change.
 */
public final class SortedArray<V> {
  // The sign bits are flipped, so that the keys sort as signed numbers.
  private final int[] ipv4;
  private final long[] highs;
  private final long[] lows;
  private final List<@Nullable V> values;

  public SortedArray(Family family, Map<Prefix, V> table) {
    TreeMap<Address, Optional<V>> starts = new TreeMap<>();
    starts.put(Prefix.all(family).address(), Optional.empty());
    List<Prefix> prefixes = new ArrayList<>(table.keySet());
    prefixes.sort(Comparator.comparingInt(Prefix::length));
    for (Prefix prefix : prefixes) {
      Address last = prefix.last();
      if (!last.equals(Prefix.all(family).last())) {
        starts.putIfAbsent(after(last), requireNonNull(starts.floorEntry(last)).getValue());
      }
      starts.put(prefix.address(), Optional.ofNullable(table.get(prefix)));
    }
    List<Address> four = family == Family.IPV4 ? List.copyOf(starts.keySet()) : List.of();
    List<Address> six = family == Family.IPV6 ? List.copyOf(starts.keySet()) : List.of();
    ipv4 = four.stream().mapToInt(start -> start.toInt() ^ Integer.MIN_VALUE).toArray();
    highs = six.stream().mapToLong(start -> start.high() ^ Long.MIN_VALUE).toArray();
    lows = six.stream().mapToLong(start -> start.low() ^ Long.MIN_VALUE).toArray();
    values = new ArrayList<>(starts.size());
    starts.values().forEach(value -> values.add(value.orElse(null)));
  }

  public @Nullable V lookup(Address address) {
    if (address.family() == Family.IPV4) {
      int at = Arrays.binarySearch(ipv4, address.toInt() ^ Integer.MIN_VALUE);
      return values.get(at >= 0 ? at : -at - 2);
    }
    long high = address.high() ^ Long.MIN_VALUE;
    long low = address.low() ^ Long.MIN_VALUE;
    int from = 0;
    for (int to = highs.length; to - from > 1; ) {
      int middle = (from + to) >>> 1;
      if (highs[middle] < high || (highs[middle] == high && lows[middle] <= low)) {
        from = middle;
      } else {
        to = middle;
      }
    }
    return values.get(from);
  }

  private static Address after(Address address) {
    return address.family() == Family.IPV4
        ? Address.ipv4(address.toInt() + 1)
        : Address.ipv6(address.high() + (address.low() == -1 ? 1 : 0), address.low() + 1);
  }
}
