package dev.trieway.fib.lookup;

import static dev.trieway.fib.lookup.BatchLookup.LANES;

import dev.trieway.fib.memory.Platform;
import dev.trieway.fib.memory.Trie;
import dev.trieway.fib.trie.TrieWords;
import java.io.IOException;

/** Calls the descent in machine code. {@code Descent}, in src/assembler, lists its arguments. */
final class NativeDescent implements BatchDescent {
  private static final int PREFETCH_KEYS = 2 * LANES;

  // The addresses of the routines, indexed by the trie's scale
  private final long[] shortIpv4;
  private final long[] ipv4;
  private final long[] ipv6;

  private final Platform.Caller caller;

  NativeDescent() throws IOException {
    shortIpv4 = MachineCode.SHORT_IPV4.code();
    ipv4 = MachineCode.IPV4.code();
    ipv6 = MachineCode.IPV6.code();
    caller = Platform.current().newCaller();
  }

  /** The machine code works on groups of eight keys. */
  @Override
  public int fewestKeys() {
    return 8;
  }

  @Override
  public long ipv4(Trie trie, int[] keys, int from, int[] values, int to, int count) {
    long at = withPrefetch(from, keys.length);
    if (TrieWords.bits(trie.root()) == Short.SIZE && trie.scale() < shortIpv4.length) {
      long unfinished = call(shortIpv4, trie, keys, at, values, to, count);
      if (Long.bitCount(unfinished) <= FEW_UNFINISHED) {
        return unfinished;
      }
    }
    return call(ipv4, trie, keys, at, values, to, count);
  }

  @Override
  public long ipv6(Trie trie, long[] keys, int from, int[] values, int to, int count) {
    return call(ipv6, trie, keys, withPrefetch(from, keys.length), values, to, count);
  }

  private long call(
      long[] routine, Trie trie, Object keys, long from, int[] values, int to, int count) {
    return caller.call(
        routine[trie.scale()],
        trie.address(),
        keys,
        values,
        from,
        pair(trie.bytes().capacity() - Integer.BYTES, to),
        pair(count, trie.root()));
  }

  /**
   * A caller who walks a long array will want the later keys next. The processor does not foresee
   * that among the other loads, and waiting for each batch's keys would halve the rate.
   */
  private static long withPrefetch(int from, int length) {
    return pair(from + Math.max(0, Math.min(length - LANES - from, PREFETCH_KEYS)), from);
  }

  private static long pair(int high, int low) {
    return (long) high << Integer.SIZE | Integer.toUnsignedLong(low);
  }
}
