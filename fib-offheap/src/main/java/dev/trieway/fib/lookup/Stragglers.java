package dev.trieway.fib.lookup;

import dev.trieway.fib.memory.Block;
import dev.trieway.fib.rib.Keys;
import dev.trieway.fib.trie.Words;

/**
 * Finishes the keys of a batch that met a skip or went past bit 64. They start again from the root,
 * through nodes that are now in the cache, and take turns to step, so that their misses overlap.
 */
final class Stragglers {
  private final long[] highs = new long[BatchLookup.LANES];
  private final long[] lows = new long[BatchLookup.LANES];
  private final int[] words = new int[BatchLookup.LANES];
  private final int[] positions = new int[BatchLookup.LANES];

  void setKey(int lane, long high, long low) {
    highs[lane] = high;
    lows[lane] = low;
    positions[lane] = 0;
  }

  /** Stores the value of each lane in the mask, whose keys have been set. */
  void finish(Block array, int root, long lanes, int[] values, int from) {
    for (long rest = lanes; rest != 0; rest &= rest - 1) {
      words[Long.numberOfTrailingZeros(rest)] = root;
    }
    long open = Words.isResult(root) ? 0 : lanes;
    while (open != 0) {
      for (long rest = open; rest != 0; rest &= rest - 1) {
        int lane = Long.numberOfTrailingZeros(rest);
        int node = words[lane];
        int word = Words.step(array, node, Keys.window(highs[lane], lows[lane], positions[lane]));
        positions[lane] += Words.width(array, node);
        words[lane] = word;
        open ^= ((word >>> Words.RESULT_BITS) - 1L) >>> -1 << lane;
      }
    }
    for (long rest = lanes; rest != 0; rest &= rest - 1) {
      int lane = Long.numberOfTrailingZeros(rest);
      values[from + lane] = words[lane] - 1;
    }
  }
}
