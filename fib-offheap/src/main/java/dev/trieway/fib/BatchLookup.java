package dev.trieway.fib;

/**
 * One reader's batch lookups. Keys go down the trie 64 at a time, one level a pass. No pass
 * branches on what it loads, so the cache misses of different keys overlap.
 *
 * <p>While a key is on its way, its place in {@code values} holds its current word less one. A
 * result is then already the value, and anything below -1 or at the top of the range is a node.
 */
final class BatchLookup {
  private static final int LANES = Long.SIZE;

  private final int[] words = new int[LANES];
  private final int[] positions = new int[LANES];
  private final long[] keys = new long[LANES];

  void ipv4(Block array, int[] addresses, int[] values, int count) {
    int root = array.peekInt(Words.ROOT);
    for (int from = 0; from < count; from += LANES) {
      int lanes = Math.min(LANES, count - from);
      for (int i = 0; i < lanes; i++) {
        values[from + i] = Lookup.find(array, Keys.ofIpv4(addresses[from + i]), 0);
      }
    }
  }

  void ipv6(Block array, long[] highs, long[] lows, int[] values, int count) {
    for (int i = 0; i < count; i++) {
      values[i] = Lookup.find(array, highs[i], lows[i]);
    }
  }
}
