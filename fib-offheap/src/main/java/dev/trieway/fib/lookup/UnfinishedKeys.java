package dev.trieway.fib.lookup;

import dev.trieway.fib.memory.Trie;
import dev.trieway.fib.rib.KeyBits;
import dev.trieway.fib.trie.TrieWords;

/**
 * Finishes the keys that a {@link BatchDescent} has left. They start again from the root, through
 * nodes that are now in the cache, and take turns to step, so that their misses overlap.
 */
final class UnfinishedKeys {
  private final long[] highs = new long[BatchLookup.LANES];
  private final long[] lows = new long[BatchLookup.LANES];
  private final int[] words = new int[BatchLookup.LANES];
  private final int[] positions = new int[BatchLookup.LANES];

  /** Stores the value of each lane in the mask. */
  void finishIpv4(Trie trie, long lanes, int[] addresses, int from, int[] values, int to) {
    for (long rest = lanes; rest != 0; rest &= rest - 1) {
      int lane = Long.numberOfTrailingZeros(rest);
      start(trie, lane, KeyBits.ofIpv4(addresses[from + lane]), 0);
    }
    finish(trie, lanes, values, to);
  }

  void finishIpv6(
      Trie trie, long lanes, long[] keyHighs, long[] keyLows, int from, int[] values, int to) {
    for (long rest = lanes; rest != 0; rest &= rest - 1) {
      int lane = Long.numberOfTrailingZeros(rest);
      start(trie, lane, keyHighs[from + lane], keyLows[from + lane]);
    }
    finish(trie, lanes, values, to);
  }

  private void start(Trie trie, int lane, long high, long low) {
    highs[lane] = high;
    lows[lane] = low;
    words[lane] =
        trie.bytes().getInt(TrieWords.locateSlot(trie.root(), KeyBits.top(high), TrieWords.WHOLE));
    positions[lane] = TrieWords.bits(trie.root());
  }

  private void finish(Trie trie, long lanes, int[] values, int to) {
    for (int step = 0; lanes != 0 && step < TrieWords.maxSteps(2 * Long.SIZE); step++) {
      for (long rest = lanes; rest != 0; rest &= rest - 1) {
        int lane = Long.numberOfTrailingZeros(rest);
        int word = words[lane];
        if (!TrieWords.isResult(word)) {
          long window = KeyBits.window(highs[lane], lows[lane], positions[lane]);
          positions[lane] += TrieWords.width(trie.bytes(), word);
          word = TrieWords.step(trie.bytes(), trie.scale(), word, window);
          words[lane] = word;
        }
        values[to + lane] = TrieWords.value(word);
        lanes ^= (((word ^ TrieWords.RESULT_TAG) & TrieWords.TAG_MASK) - 1L) >>> -1 << lane;
      }
    }
  }
}
