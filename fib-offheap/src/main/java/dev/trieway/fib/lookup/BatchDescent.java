package dev.trieway.fib.lookup;

import dev.trieway.fib.memory.Trie;

/**
 * Takes up to 64 keys down the branches of a trie together. The ranges have been checked. The
 * writer may overwrite nodes meanwhile. Even then a descent must terminate, and read nothing
 * outside the array.
 *
 * <p>Each method returns a mask of the keys that it leaves to {@link UnfinishedKeys}. What it
 * stores for those means nothing.
 */
public interface BatchDescent {
  /** If the two-step IPv4 descent leaves more keys unfinished, the general descent runs instead. */
  int FEW_UNFINISHED = 12;

  /** A smaller batch is looked up one key at a time. */
  int fewestKeys();

  long ipv4(Trie trie, int[] addresses, int from, int[] values, int to, int count);

  long ipv6(Trie trie, long[] highs, int from, int[] values, int to, int count);
}
