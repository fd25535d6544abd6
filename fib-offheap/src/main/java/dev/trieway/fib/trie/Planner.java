package dev.trieway.fib.trie;

import static dev.trieway.fib.rib.RibNodes.NONE;
import static dev.trieway.fib.trie.TrieWords.MIN_BITS;

import dev.trieway.fib.rib.PrefixTree;
import dev.trieway.fib.rib.RibNodes;
import java.util.Arrays;

/**
 * Level compression: finds the width of a branch that makes its subtrie the cheapest within a
 * number of steps. The cost is bytes, plus a {@linkplain Budget price} for each route that those
 * steps do not reach. Such a route is <i>late</i>, and gets skips and small branches instead.
 *
 * <p>One walk of the RIB does it, from the leaves up. For a subtree it keeps, by key position and
 * by steps left, the summed cost of all the subtries that would start at that position.
 */
final class Planner {
  private static final int MAX_BITS = 20;

  /**
   * Each step costs a route this part of the price, so that no plan adds a step to save a few
   * bytes.
   */
  private static final int STEPS_PER_PRICE = 128;

  private static final long[] UNUSED = {};

  private final RibNodes nodes;

  /** Routes longer than this are late in any plan, and so are left out of it. */
  private final int maxPlannedLength;

  // The walk keeps one array of sums for each right child that it is under, indexed as [position *
  // steps + steps left].
  private final long[][] costs;
  private final int[] routes;

  private int steps;
  private int scale;
  private long price;
  private int width;

  Planner(PrefixTree tree) {
    nodes = tree.nodes;
    maxPlannedLength = Math.min(tree.keyBits, Long.SIZE);
    costs = new long[maxPlannedLength + 2][];
    routes = new int[maxPlannedLength + 2];
    Arrays.fill(costs, UNUSED);
  }

  /** The least position from this one on at which a node may end: the next needs four bits too. */
  int endAtOrAfter(int pos) {
    int gap = -pos & maxPlannedLength - 1;
    return gap < MIN_BITS ? pos + gap : pos;
  }

  /** The width for the branch at {@code pos} above a node, or 0 if its routes are best late. */
  int width(int node, int pos, int stepsLeft, int leafScale, Budget budget) {
    scale = leafScale;
    steps = stepsLeft;
    long allowance = budget.allowance();
    if (allowance < budget.fullPrice() || plan(node, pos, budget.fullPrice()) > allowance) {
      plan(node, pos, budget.leastPrice());
    }
    return width;
  }

  private long plan(int node, int pos, long latePrice) {
    price = latePrice;
    width = 0;
    int height = visit(node, pos + 1, 0);
    if (height <= pos) {
      return 0;
    }
    boolean ownRoute = nodes.length(node) == pos && nodes.value(node) >= 0;
    return cheapest(costs[0], pos, height, routes[0] - (ownRoute ? 1 : 0), steps);
  }

  /** Fills in the sums from a position on, and returns the length of the longest route, or 0. */
  private int visit(int node, int from, int turn) {
    routes[turn] = 0;
    int length = node == NONE ? Integer.MAX_VALUE : nodes.length(node);
    if (length > maxPlannedLength) {
      return 0;
    }
    if (costs[turn].length < (maxPlannedLength + 1) * steps) {
      costs[turn] = new long[(maxPlannedLength + 1) * steps];
    }
    long[] sums = costs[turn];
    long children = nodes.children(node);
    int height = visit(RibNodes.left(children), length + 1, turn);
    if (RibNodes.right(children) != NONE) {
      int other = visit(RibNodes.right(children), length + 1, turn + 1);
      long[] added = costs[turn + 1];
      for (int at = (length + 1) * steps; at < other * steps; at++) {
        sums[at] = added[at] + (at < height * steps ? sums[at] : 0);
      }
      routes[turn] += routes[turn + 1];
      height = Math.max(height, other);
    }
    if (height > 0 && length >= from) {
      fillIn(sums, length, height, routes[turn]);
    }
    if (nodes.value(node) >= 0) {
      routes[turn]++;
      height = Math.max(height, length);
    }
    for (int pos = Math.min(height, length) - 1; pos >= from; pos--) {
      fillIn(sums, pos, height, routes[turn]);
    }
    return height;
  }

  private void fillIn(long[] sums, int pos, int height, int count) {
    sums[pos * steps] = price * count;
    for (int left = 1; left < steps; left++) {
      sums[pos * steps + left] = cheapest(sums, pos, height, count, left);
    }
  }

  /** The cost of the best subtrie at one position. Leaves its top's bits in {@link #width}. */
  private long cheapest(long[] sums, int pos, int height, int count, int left) {
    long stepCost = price * count / STEPS_PER_PRICE;
    long best = price * count - stepCost;
    int chosen = 0;
    int whole = endAtOrAfter(Math.max(height, pos + MIN_BITS)) - pos;
    if (whole <= MAX_BITS && 1L << (whole + scale) < best) {
      best = 1L << (whole + scale);
      chosen = whole;
    }
    int most = Math.min(Math.min(height - 1, maxPlannedLength - MIN_BITS) - pos, MAX_BITS);
    for (int bits = MIN_BITS; bits <= most && (long) Integer.BYTES << bits < best; bits++) {
      long cost = ((long) Integer.BYTES << bits) + sums[(pos + bits) * steps + left - 1];
      if (cost < best) {
        best = cost;
        chosen = bits;
      }
    }
    width = chosen;
    return best + stepCost;
  }
}
