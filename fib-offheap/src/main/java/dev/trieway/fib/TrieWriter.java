package dev.trieway.fib;

import static dev.trieway.fib.RibNodes.NONE;

import java.util.Arrays;

/**
 * Carries marked changes from the RIB into the trie, walking the two side by side.
 *
 * <p>Results are pushed down to the slots, so a changed route repaints the addresses that it owns:
 * its own, less those of longer routes. {@code inherited} is the result that covers the current
 * range, and {@code repaint} says that it has changed. Every other slot keeps its word.
 *
 * <p>An address changes its answer by one store, so a reader sees the old answer or the new one.
 */
final class TrieWriter {
  private static final int NODES_PER_LOOK = 1024;

  private final NodePool pool;
  private final PrefixTree tree;
  private final RibNodes nodes;
  private final Branch.Cursors cursors;
  private final Skips skips;
  private final Widths widths;
  private final Resizer resizer;
  private final int[] fullChange = new int[Words.MAX_BITS + 2];

  /** Marks that every node is taken to carry. */
  private int impliedMarks;

  private int counted;

  TrieWriter(NodePool pool, PrefixTree tree, Widths widths, Resizer resizer) {
    this.widths = widths;
    this.pool = pool;
    this.tree = tree;
    this.resizer = resizer;
    nodes = tree.nodes;
    cursors = new Branch.Cursors(pool);
    skips = new Skips(pool);
  }

  /** Applies the changes that are marked at and beneath a node. */
  void update(int top) {
    int inherited = 0;
    for (int node = top; node != NONE && inherited == 0; node = nodes.parent(node)) {
      inherited = result(node);
    }
    int old = pool.getInt(Words.ROOT);
    int root = sync(old, 0, top, inherited, false);
    if (root != old) {
      pool.publish(Words.ROOT, root);
    }
    pool.reclaim();
  }

  /** Builds the trie afresh, which is quicker for a batch that changes most of the table. */
  void build() {
    int old = pool.getInt(Words.ROOT);
    widths.refitRoot(tree.routes());
    impliedMarks = PrefixTree.CHANGED | PrefixTree.DIRTY;
    pool.publish(Words.ROOT, sync(0, 0, tree.root(), 0, true));
    impliedMarks = 0;
    retireSubtree(old);
    pool.reclaim();
  }

  /** The new word for the range at {@code pos}, whose topmost RIB node of interest is given. */
  private int sync(int word, int pos, int node, int inherited, boolean repaint) {
    if (!repaint && !isDirty(node)) {
      return word;
    }
    if (nodes.length(node) == pos) {
      int left = nodes.child(node, 0);
      int right = nodes.child(node, 1);
      if (left == NONE || right == NONE) {
        int only = left == NONE ? right : left;
        int own = result(node);
        int inner = resultInside(own, inherited);
        boolean repaintInner = repaintsInside(marks(node), own, repaint);
        if (only == NONE) {
          return repaintInner ? inner : word;
        }
        return sync(word, pos, only, inner, repaintInner);
      }
    }
    if (!Words.isBranch(word)) {
      long pattern = Keys.window(nodes.high(node), nodes.low(node), pos);
      int shared = Math.min(nodes.length(node) - pos, widths.reach(pos));
      boolean isSkip = Words.isSkip(word);
      if (isSkip) {
        shared = Math.min(shared, skips.bits(word));
        shared = Math.min(shared, Long.numberOfLeadingZeros(pattern ^ skips.pattern(word)));
      }
      boolean isLongPath = shared > Resizer.SHORT_PATH_BITS && widths.leastBits(pos) == 0;
      if (isLongPath || (isSkip && shared == skips.bits(word))) {
        return syncSkip(word, pos, pattern, shared, node, inherited, repaint);
      }
      word = resizer.widen(word, pos, widthFor(node, pos));
    }
    try (Branch branch = cursors.open(word)) {
      paint(branch, pos, 0, branch.slots(), node, inherited, repaint);
    }
    return resizer.resize(word, pos);
  }

  /** Puts a skip of {@code bits} in place of a result or of a skip that is at least as long. */
  private int syncSkip(
      int word, int pos, long pattern, int bits, int node, int inherited, boolean repaint) {
    int oldMismatch = Words.isResult(word) ? word : skips.mismatch(word);
    int mismatch = repaint ? inherited : oldMismatch;
    if (Words.isSkip(word) && bits == skips.bits(word)) {
      int match = sync(skips.match(word), pos + bits, node, inherited, repaint);
      if (match == skips.match(word) && mismatch == oldMismatch) {
        return word;
      }
      skips.retire(word);
      return skips.make(pos, pattern, bits, match, mismatch);
    }
    int rest = Words.isResult(word) ? word : skips.behead(word, pos, bits);
    int match = sync(rest, pos + bits, node, inherited, repaint);
    return skips.make(pos, pattern, bits, match, mismatch);
  }

  /** Brings {@code count} slots up to date, in address order. The node lies within them. */
  private void paint(
      Branch branch, int pos, int first, int count, int node, int inherited, boolean repaint) {
    if (node == NONE) {
      if (repaint) {
        branch.fill(first, count, inherited);
      }
      return;
    }
    int marks = marks(node);
    boolean dirty = (marks & PrefixTree.DIRTY) != 0;
    if (!repaint && !dirty) {
      return;
    }
    int end = pos + branch.bits();
    int length = nodes.length(node);
    int slot = Keys.bits(nodes.high(node), nodes.low(node), pos, branch.bits());
    int span = 1 << Math.max(0, end - length);
    if (repaint) {
      branch.fill(first, slot - first, inherited);
    }
    if (length >= end) {
      branch.fill(slot, 1, sync(branch.get(slot), end, node, inherited, repaint));
    } else {
      int own = result(node);
      boolean repaintInner = repaintsInside(marks, own, repaint);
      if (repaintInner || dirty) {
        int inner = resultInside(own, inherited);
        int half = span / 2;
        paint(branch, pos, slot, half, nodes.child(node, 0), inner, repaintInner);
        paint(branch, pos, slot + half, half, nodes.child(node, 1), inner, repaintInner);
      }
    }
    if (repaint) {
      branch.fill(slot + span, first + count - slot - span, inherited);
    }
  }

  /** The width to which a new branch would inflate once the marked routes were in it. */
  private int widthFor(int node, int pos) {
    Arrays.fill(fullChange, 0);
    counted = 0;
    countFull(node, pos, 1);
    return widthByCounts(pos);
  }

  private int widthByCounts(int pos) {
    int bits = 1;
    int full = fullChange[1];
    while (bits < widths.leastBits(pos) || widths.shouldInflate(pos, bits, full)) {
      full += fullChange[++bits];
    }
    return bits;
  }

  /**
   * A node makes a slot full at each width from {@code from} until the slot needs no more bits.
   *
   * @return false to stop counting, when the counts so far give the greatest width
   */
  private boolean countFull(int node, int pos, int from) {
    if (node == NONE || from > Words.MAX_BITS || !isDirty(node)) {
      return true;
    }
    if (++counted % NODES_PER_LOOK == 0 && widthByCounts(pos) == Words.MAX_BITS) {
      return false;
    }
    int left = nodes.child(node, 0);
    int right = nodes.child(node, 1);
    int depth = nodes.length(node) - pos;
    int until = left == NONE && right == NONE ? depth : depth + 1;
    fullChange[from]++;
    fullChange[Math.clamp(until, from, Words.MAX_BITS + 1)]--;
    return countFull(left, pos, depth + 1) && countFull(right, pos, depth + 1);
  }

  private int result(int node) {
    return (int) nodes.nextHop(node) + 1;
  }

  private static int resultInside(int own, int inherited) {
    return own != 0 ? own : inherited;
  }

  private static boolean repaintsInside(int marks, int own, boolean repaint) {
    return (marks & PrefixTree.CHANGED) != 0 || (repaint && own == 0);
  }

  private int marks(int node) {
    return nodes.flags(node) | impliedMarks;
  }

  private boolean isDirty(int node) {
    return (marks(node) & PrefixTree.DIRTY) != 0;
  }

  private void retireSubtree(int word) {
    if (Words.isSkip(word)) {
      retireSubtree(skips.match(word));
      skips.retire(word);
    } else if (Words.isBranch(word)) {
      try (Branch branch = cursors.open(word)) {
        for (int slot = 0; slot < branch.slots(); slot += branch.span(slot)) {
          retireSubtree(branch.get(slot));
        }
        branch.retireLines();
        branch.retireDirectory();
      }
    }
  }
}
