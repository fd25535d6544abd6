package dev.trieway.fib.trie;

/**
 * What a whole trie is built to.
 *
 * @param rootBits the root's width, or 0 if it is planned like any other branch
 * @param steps how many branches a route may pass before it is late
 */
record Shape(int rootBits, int steps) {
  /** From this many routes on, a root of 256 KiB is worth its memory. */
  static final int ROUTES_FOR_WIDE_ROOT = 512;

  /** Such a root stays in the second-level cache, and leaves IPv4 one step to a /24. */
  private static final int WIDE_ROOT_BITS = 16;

  static Shape small(int keyBits) {
    return new Shape(0, keyBits == Integer.SIZE ? 4 : 7);
  }

  static Shape of(int keyBits, int routes, Budget budget) {
    return routes >= ROUTES_FOR_WIDE_ROOT && budget.total() >= Integer.BYTES << WIDE_ROOT_BITS
        ? new Shape(WIDE_ROOT_BITS, keyBits == Integer.SIZE ? 2 : 5)
        : small(keyBits);
  }
}
