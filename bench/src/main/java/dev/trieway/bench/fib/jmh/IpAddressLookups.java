package dev.trieway.bench.fib.jmh;

import dev.trieway.bench.table.ArrayFiles;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.fib.Family;
import inet.ipaddr.IPAddress;
import inet.ipaddr.format.util.AssociativeAddressTrie;
import inet.ipaddr.format.util.AssociativeAddressTrie.AssociativeTrieNode;
import inet.ipaddr.ipv4.IPv4Address;
import inet.ipaddr.ipv4.IPv4AddressAssociativeTrie;
import inet.ipaddr.ipv6.IPv6Address;
import inet.ipaddr.ipv6.IPv6AddressAssociativeTrie;
import java.io.IOException;
import java.util.List;
import java.util.function.IntFunction;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
import org.openjdk.jmh.annotations.Benchmark;

/**
 * One lookup at a time in the IPAddress library's trie. It gets the first keys only, and as
 * ready-made objects, so that making them is not held against it.
 */
@SuppressWarnings("NullAway.Init") // Set in the setup methods.
public class IpAddressLookups extends TurnBasedBenchmark {
  private static final int MOST_KEYS = 1 << 18;

  private IntUnaryOperator lookUp;
  private int keyCount;
  private int next;

  @Override
  void open(WorkloadFiles files) throws IOException {
    RouteArray table = read(files.routes());
    if (family == Family.IPV4) {
      int[] keys = ArrayFiles.readInts(files.keys());
      keyCount = Math.min(keys.length, MOST_KEYS);
      load(
          new IPv4AddressAssociativeTrie<>(),
          table,
          i -> new IPv4Address((int) (table.high(i) >>> 32), table.length(i)).toPrefixBlock(),
          i -> new IPv4Address(keys[i]));
    } else {
      long[] keys = ArrayFiles.readLongs(files.keys());
      keyCount = Math.min(keys.length / 2, MOST_KEYS);
      load(
          new IPv6AddressAssociativeTrie<>(),
          table,
          i -> new IPv6Address(table.high(i), table.low(i), table.length(i)).toPrefixBlock(),
          i -> new IPv6Address(keys[2 * i], keys[2 * i + 1]));
    }
  }

  private <A extends IPAddress> void load(
      AssociativeAddressTrie<A, Integer> trie,
      RouteArray table,
      IntFunction<A> prefix,
      IntFunction<A> key) {
    for (int i = 0; i < table.size(); i++) {
      trie.put(prefix.apply(i), table.value(i));
    }
    List<A> keys = IntStream.range(0, keyCount).mapToObj(key).toList();
    lookUp =
        i -> {
          AssociativeTrieNode<A, Integer> match = trie.longestPrefixMatchNode(keys.get(i));
          return match == null ? -1 : match.getValue();
        };
    // An address caches its form for the trie at its first lookup.
    answers();
  }

  @Benchmark
  public int run() {
    int key = next++;
    if (next == keyCount) {
      next = 0;
    }
    return lookUp.applyAsInt(key);
  }

  @Override
  final int[][] answers() {
    return new int[][] {IntStream.range(0, keyCount).map(lookUp).toArray()};
  }
}
