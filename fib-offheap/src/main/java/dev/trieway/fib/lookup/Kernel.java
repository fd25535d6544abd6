package dev.trieway.fib.lookup;

import dev.trieway.fib.memory.Block;

/**
 * Takes 1 to 64 keys down the branches of a trie together. The root is a branch, the array is
 * pinned, and the ranges have been checked.
 *
 * <p>Each method returns a mask of the keys that it leaves to {@link Stragglers}. What it stores
 * for those means nothing.
 */
interface Kernel {
  long ipv4(Block array, int root, int[] addresses, int from, int[] values, int to, int count);

  long ipv6(Block array, int root, long[] highs, int from, int[] values, int to, int count);
}
