package dev.trieway.fib;

import java.util.function.LongSupplier;

/**
 * How wide a branch should be, by the counts of its children.
 *
 * <p>A branch of up to six bits is one line whatever its width, so it inflates for any full child.
 * Past that, each bit doubles the directory, and both thresholds are percentages of the larger
 * directory's words. Every lookup goes through the root, so its thresholds are lower.
 */
final class Widths {
  /** More than an inflation can add for each full child: two halves, and a wider line for each. */
  private static final int BYTES_PER_SPLIT = 256;

  private static final int ROOT_DISCOUNT = 4;
  private static final int ROOT_SHARE_OF_SPARE = 16;

  /** Past this, a wider IPv6 root only scatters the second level over more cache lines. */
  private static final int DISCOUNTED_IPV6_BITS = 20;

  /**
   * From this many routes on, an IPv6 root is held at {@link #DISCOUNTED_IPV6_BITS} or more. A
   * table that arrives in order would otherwise start as a skip to one vast branch, which the root
   * would have to split again and again.
   */
  private static final int ROUTES_TO_HOLD_ROOT = 4096;

  /** Below this many, its directory would be most of the trie. */
  private static final int ROUTES_TO_RELEASE_ROOT = 3072;

  private final int keyBits;
  private final int discountedBits;
  private final FibOptions options;
  private final LongSupplier spareBytes;
  private int leastRootBits;

  Widths(Family family, FibOptions options, LongSupplier spareBytes) {
    this.options = options;
    this.spareBytes = spareBytes;
    keyBits = family.bits();
    discountedBits = family == Family.IPV4 ? Words.MAX_BITS : DISCOUNTED_IPV6_BITS;
  }

  /** The most bits that a node at this position may take. */
  int reach(int pos) {
    return Math.min(keyBits - pos, Long.SIZE - pos % Long.SIZE);
  }

  /** Whether a branch with this many full children should take one more bit. */
  boolean shouldInflate(int pos, int bits, int full) {
    if (full == 0 || bits >= Math.min(Words.MAX_BITS, reach(pos))) {
      return false;
    }
    if (bits < Words.LINE_BITS) {
      return true;
    }
    int weight = hasRoomForRoot(bits + 1) ? weight(pos, bits + 1) : 1;
    return reaches(options.inflateThreshold(), (long) full * weight, bits + 1)
        && Words.branchBytes(bits) + (long) full * BYTES_PER_SPLIT < spareBytes.getAsLong();
  }

  boolean shouldHalve(int pos, int bits, int pairs) {
    return bits > Math.max(Words.LINE_BITS, leastBits(pos))
        && !reaches(options.halveThreshold(), (long) pairs * weight(pos, bits), bits);
  }

  /** How many children each child of a branch counts for. */
  private int weight(int pos, int bits) {
    return pos == 0 && bits <= discountedBits ? ROOT_DISCOUNT : 1;
  }

  private static boolean reaches(int threshold, long children, int bits) {
    return children * 100 >= (long) threshold * Words.directoryWords(bits);
  }

  /** The width at which the root is held, or zero. A held root neither halves nor collapses. */
  int leastBits(int pos) {
    return pos == 0 ? leastRootBits : 0;
  }

  /** Whether the root should start or stop being held. Only a fresh build may follow that. */
  boolean shouldRefitRoot(int routes) {
    return leastRootBits > 0
        ? routes < ROUTES_TO_RELEASE_ROOT
        : keyBits > Integer.SIZE && routes >= ROUTES_TO_HOLD_ROOT && hasRoomForRoot(discountedBits);
  }

  void refitRoot(int routes) {
    if (shouldRefitRoot(routes)) {
      leastRootBits = leastRootBits > 0 ? 0 : discountedBits;
    }
  }

  /** Under a memory cap, room for routes comes before a wide root. */
  private boolean hasRoomForRoot(int bits) {
    return Words.branchBytes(bits) < spareBytes.getAsLong() / ROOT_SHARE_OF_SPARE;
  }
}
