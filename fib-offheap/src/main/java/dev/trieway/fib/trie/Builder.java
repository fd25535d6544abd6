package dev.trieway.fib.trie;

import static dev.trieway.fib.rib.RibNodes.NONE;
import static dev.trieway.fib.trie.TrieWords.MIN_BITS;

import dev.trieway.fib.memory.IntList;
import dev.trieway.fib.memory.NodePool;
import dev.trieway.fib.rib.KeyBits;
import dev.trieway.fib.rib.PrefixTree;
import dev.trieway.fib.rib.RibNodes;
import java.util.function.IntConsumer;

/**
 * Builds a subtrie from the RIB, where no reader can see it. Results are pushed down to the slots,
 * so a lookup never backtracks; {@code inherited} is the result that covers the range at hand.
 */
final class Builder {
  private static final int MAX_LATE_BITS = 16;

  private final PrefixTree tree;
  private final RibNodes nodes;
  private final Planner planner;
  private final Budget budget;

  /** The slots of the unfinished nodes, as pairs: a word, and the slot at which its run ends. */
  private final IntList runs = new IntList();

  private NodePool pool;
  private TrieShape shape;
  private long lateNodes;

  Builder(PrefixTree tree, Budget budget, TrieShape shape) {
    this.tree = tree;
    this.budget = budget;
    nodes = tree.nodes;
    planner = new Planner(tree);
    this.shape = shape;
    pool = shape.newPool();
  }

  /** Sets the pool to build in, and the shape to build to. */
  void use(NodePool otherPool, TrieShape otherShape) {
    pool = otherPool;
    shape = otherShape;
  }

  NodePool pool() {
    return pool;
  }

  TrieShape shape() {
    return shape;
  }

  /** How many nodes have been built for routes that the fixed steps do not reach. */
  long lateNodes() {
    return lateNodes;
  }

  boolean mayEndAt(int pos) {
    return planner.endAtOrAfter(pos) == pos;
  }

  /** After a failure, reports the finished subtries that will never be linked. */
  void abandon(IntConsumer unused) {
    for (int at = 0; at < runs.size(); at += 2) {
      unused.accept(runs.get(at));
    }
    runs.truncate(0);
  }

  /** The word for the range at {@code pos}, whose topmost RIB node is given. */
  int build(int node, int pos, int stepsLeft, int inherited) {
    if (node != NONE && nodes.length(node) == pos) {
      long children = nodes.children(node);
      if (RibNodes.left(children) == NONE || RibNodes.right(children) == NONE) {
        inherited = enter(node, inherited);
        node = Math.max(RibNodes.left(children), RibNodes.right(children));
      }
    }
    if (node == NONE && pos > 0) {
      return inherited;
    }
    int bits = pos == 0 ? shape.rootBits() : 0;
    if (bits == 0 && node != NONE && stepsLeft > 0 && pos < Long.SIZE) {
      bits = planner.width(node, pos, stepsLeft, pool.scale, budget);
    }
    if (bits == 0 && pos == 0) {
      bits = MIN_BITS;
    } else if (bits == 0) {
      lateNodes++;
      int reach = Math.min(tree.keyBits - pos, Long.SIZE - pos % Long.SIZE);
      int shared = Math.min(nodes.length(node) - pos, reach);
      shared = shared == reach ? reach : Math.min(shared, reach - MIN_BITS);
      if (shared >= MIN_BITS) {
        return skip(node, pos, shared, inherited);
      }
      bits = lateWidth(node, reach);
    }
    int base = runs.size();
    fill(base, pos, bits, 0, 1 << bits, node, stepsLeft - 1, inherited);
    int word = runs.size() == base + 2 && pos > 0 ? runs.get(base) : branch(base, pos, bits);
    runs.truncate(base);
    return word;
  }

  /** The width of a branch for late routes, which gives each of them one or two slots. */
  private int lateWidth(int node, int reach) {
    int routes = tree.countValues(node, 1 << MAX_LATE_BITS);
    int bits =
        Math.min(
            Math.max(
                Integer.SIZE - Integer.numberOfLeadingZeros(Math.max(1, routes - 1)), MIN_BITS),
            reach);
    if (bits == reach || reach < 2 * MIN_BITS) {
      return reach;
    }
    return Math.min(bits, reach - MIN_BITS);
  }

  private int skip(int node, int pos, int bits, int mismatch) {
    int match = build(node, pos + bits, 0, mismatch);
    if (match == mismatch) {
      return match;
    }
    runs.add(match, 0);
    int offset = pool.allocate(NodePool.UNIT);
    runs.truncate(runs.size() - 2);
    pool.bytes()
        .putLong(offset, nodes.window(node, pos) & KeyBits.highMask(bits))
        .putInt(offset + TrieWords.SKIP_MATCH, match)
        .putInt(offset + TrieWords.SKIP_TAIL, TrieWords.tail(bits, mismatch));
    return TrieWords.skip(offset);
  }

  /** Adds the runs of the slots from {@code first} to {@code end}. The node lies within them. */
  private void fill(
      int base, int pos, int bits, int first, int end, int node, int stepsLeft, int inherited) {
    if (node != NONE) {
      int uncoveredBits = pos + bits - nodes.length(node);
      int slot = (int) (nodes.window(node, pos) >>> -bits);
      if (slot > first) {
        addRun(base, inherited, slot);
      }
      if (uncoveredBits <= 0) {
        first = slot + 1;
        addRun(base, build(node, pos + bits, stepsLeft, inherited), first);
      } else {
        int inner = enter(node, inherited);
        int middle = slot + (1 << (uncoveredBits - 1));
        long children = nodes.children(node);
        first = slot + (1 << uncoveredBits);
        fill(base, pos, bits, slot, middle, RibNodes.left(children), stepsLeft, inner);
        fill(base, pos, bits, middle, first, RibNodes.right(children), stepsLeft, inner);
      }
    }
    if (first < end) {
      addRun(base, inherited, end);
    }
  }

  /** Returns the result that applies inside a RIB node, and marks its pending change as built. */
  private int enter(int node, int inherited) {
    tree.markBuilt(node);
    int own = nodes.value(node);
    return own >= 0 ? TrieWords.result(own) : inherited;
  }

  private void addRun(int base, int word, int end) {
    int size = runs.size();
    if (size > base && runs.get(size - 2) == word) {
      runs.set(size - 1, end);
    } else {
      runs.add(word, end);
    }
  }

  /** Writes the runs out, as a leaf if they are all results, and in the fewest slots. */
  private int branch(int base, int pos, int bits) {
    boolean onlyResults = pos > 0;
    int ends = 0;
    for (int at = base; at < runs.size(); at += 2) {
      onlyResults &= TrieWords.isResult(runs.get(at));
      ends |= runs.get(at + 1);
    }
    int needed = Math.max(MIN_BITS, bits - Integer.numberOfTrailingZeros(ends));
    int kept = onlyResults ? planner.endAtOrAfter(pos + needed) - pos : bits;
    int scale = onlyResults ? pool.scale : TrieWords.WHOLE;
    int offset = pool.allocate(1 << (kept + scale));
    int first = 0;
    for (int at = base; at < runs.size(); at += 2) {
      int end = runs.get(at + 1) >>> (bits - kept);
      TrieWords.fill(pool.bytes(), offset + (first << scale), end - first, scale, runs.get(at));
      first = end;
    }
    return TrieWords.branch(offset, kept, scale == TrieWords.WHOLE);
  }
}
