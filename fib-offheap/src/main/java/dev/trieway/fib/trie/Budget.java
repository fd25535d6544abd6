package dev.trieway.fib.trie;

import java.util.function.IntSupplier;
import java.util.function.LongSupplier;

/**
 * How much memory the trie may spend to stay shallow. Keeping one route within the fixed steps is
 * worth a price in bytes, set by the inflate threshold. Once the trie has used its allowance, the
 * price falls to about what a late route takes anyway, so no table can make it large.
 */
final class Budget {
  /** A threshold is routes as a percentage of a branch's cache lines. */
  private static final int PERCENT_OF_LINE = 100 * 64;

  private static final int BASE_BYTES = 2 << 20;
  private static final int BYTES_PER_ROUTE = 128;
  private static final int LEAST_PRICE = 48;

  private final int fullPrice;
  private final int halveThreshold;
  private final IntSupplier routes;
  private final LongSupplier maxTrieBytes;
  private final IntSupplier used;

  /** The room is what the limits leave for the trie, its present bytes included. */
  Budget(TrieLimits limits, IntSupplier routes, LongSupplier maxTrieBytes, IntSupplier used) {
    fullPrice = PERCENT_OF_LINE / limits.inflateThreshold();
    halveThreshold = limits.halveThreshold();
    this.routes = routes;
    this.maxTrieBytes = maxTrieBytes;
    this.used = used;
  }

  /** The bytes that may still be spent at the full price. Most room is kept for new routes. */
  long allowance() {
    return total() - used.getAsInt();
  }

  long total() {
    return Math.min(
        BASE_BYTES + (long) BYTES_PER_ROUTE * routes.getAsInt(), maxTrieBytes.getAsLong() / 8);
  }

  int fullPrice() {
    return fullPrice;
  }

  int leastPrice() {
    return Math.min(fullPrice, LEAST_PRICE);
  }

  /**
   * Whether the branches that take a lone route over this many bits, in this many steps, cost no
   * more than the price.
   */
  boolean canAfford(int bits, int steps, int scale) {
    if (steps <= 0) {
      return false;
    }
    // All the branches have about one size, and the last has slots of the trie's scale.
    int sizeBits = Math.min((bits + scale + 3 * (steps - 1)) / steps, Integer.SIZE);
    return (long) steps << sizeBits <= Math.min(fullPrice, allowance());
  }

  /** Below how many routes a branch of this width halves. */
  int routesToKeep(int bits) {
    return (int) ((((long) halveThreshold << bits) + PERCENT_OF_LINE - 1) / PERCENT_OF_LINE);
  }
}
