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
    int inherited = (int) nodes.inheritedNextHop(top) + 1;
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
    int header = nodes.header(node);
    if (!repaint && !isDirty(header)) {
      return word;
    }
    if (RibNodes.lengthIn(header) == pos) {
      long children = nodes.children(node);
      int left = RibNodes.left(children);
      int right = RibNodes.right(children);
      if (left == NONE || right == NONE) {
        int only = left == NONE ? right : left;
        int own = result(node);
        int inner = resultInside(own, inherited);
        boolean repaintInner = repaintsInside(header, own, repaint);
        if (only == NONE) {
          return repaintInner ? inner : word;
        }
        return sync(word, pos, only, inner, repaintInner);
      }
    }
    if (!Words.isBranch(word)) {
      long pattern = nodes.window(node, pos);
      int shared = Math.min(RibNodes.lengthIn(header) - pos, widths.reach(pos));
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
    int header = nodes.header(node);
    boolean dirty = isDirty(header);
    if (!repaint && !dirty) {
      return;
    }
    int end = pos + branch.bits();
    int length = RibNodes.lengthIn(header);
    int slot = (int) (nodes.window(node, pos) >>> -branch.bits());
    int span = 1 << Math.max(0, end - length);
    if (repaint) {
      branch.fill(first, slot - first, inherited);
    }
    if (length >= end) {
      branch.fill(slot, 1, sync(branch.get(slot), end, node, inherited, repaint));
    } else {
      int own = result(node);
      boolean repaintInner = repaintsInside(header, own, repaint);
      if (repaintInner || dirty) {
        int inner = resultInside(own, inherited);
        int half = span / 2;
        long children = nodes.children(node);
        paint(branch, pos, slot, half, RibNodes.left(children), inner, repaintInner);
        paint(branch, pos, slot + half, half, RibNodes.right(children), inner, repaintInner);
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
    if (node == NONE || from > Words.MAX_BITS) {
      return true;
    }
    int header = nodes.header(node);
    if (!isDirty(header)) {
      return true;
    }
    if (++counted % NODES_PER_LOOK == 0 && widthByCounts(pos) == Words.MAX_BITS) {
      return false;
    }
    long children = nodes.children(node);
    int left = RibNodes.left(children);
    int right = RibNodes.right(children);
    int depth = RibNodes.lengthIn(header) - pos;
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

  private boolean repaintsInside(int header, int own, boolean repaint) {
    return isMarked(header, PrefixTree.CHANGED) || (repaint && own == 0);
  }

  private boolean isDirty(int header) {
    return isMarked(header, PrefixTree.DIRTY);
  }

  private boolean isMarked(int header, int mark) {
    return ((RibNodes.flagsIn(header) | impliedMarks) & mark) != 0;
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
