package dev.trieway.fib.trie;

import dev.trieway.fib.memory.NodePool;

/**
 * The parameters that stay fixed until the whole trie is rebuilt.
 *
 * @param rootBits the root's width, or 0 if it is planned like any other branch
 * @param steps how many branches a route may pass before it is late
 * @param results how many results it can hold: no route, and the values from 0 on
 */
record TrieShape(int rootBits, int steps, int results) {
  /** From this many routes on, a root of 256 KiB is worth its memory. */
  static final int ROUTES_FOR_WIDE_ROOT = 512;

  /** Such a root stays in the second-level cache, and leaves IPv4 one step to a /24. */
  private static final int WIDE_ROOT_BITS = 16;

  private static final int BYTE_RESULTS = 1 << Byte.SIZE;
  private static final int SHORT_RESULTS = 1 << Short.SIZE;

  static TrieShape of(int keyBits, int routes, int greatestValue, long budgetBytes) {
    boolean ipv4 = keyBits == Integer.SIZE;
    int results = resultsFor(routes, greatestValue);
    return routes >= ROUTES_FOR_WIDE_ROOT && budgetBytes >= Integer.BYTES << WIDE_ROOT_BITS
        ? new TrieShape(WIDE_ROOT_BITS, ipv4 ? 2 : 5, results)
        : new TrieShape(0, ipv4 ? 4 : 7, results);
  }

  /**
   * Each result of two bytes costs a unit at the array's start, so a table with few routes takes
   * whole words instead. A large one leaves room for more, since a value that does not fit forces a
   * rebuild.
   */
  static int resultsFor(int routes, int greatestValue) {
    int result = greatestValue + 1;
    if (result < BYTE_RESULTS) {
      return BYTE_RESULTS;
    }
    return result < Math.min(SHORT_RESULTS, routes)
        ? Math.min(SHORT_RESULTS, Math.max(2 * result, routes / 8))
        : TrieWords.MAX_RESULT + 1;
  }

  static int scaleOf(int results) {
    return results <= BYTE_RESULTS ? 0 : results <= SHORT_RESULTS ? 1 : TrieWords.WHOLE;
  }

  int scale() {
    return scaleOf(results);
  }

  boolean holds(int value) {
    return value + 1 < results;
  }

  NodePool newPool() {
    return new NodePool(scale(), scale() == TrieWords.WHOLE ? 1 : results);
  }
}
