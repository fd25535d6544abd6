package dev.trieway.fib;

import static dev.trieway.fib.RibNodes.NONE;

import java.util.Arrays;
import java.util.function.IntConsumer;

/**
 * The routes that have changed in the RIB and not yet in the trie, as marks on their nodes.
 *
 * <p>Every dirty node is listed as a top, or has a dirty parent. A change far from the one before
 * is its own top, and costs what it would alone. Changes that follow each other through one
 * neighbourhood share a top, so that one walk applies them all.
 */
final class Changes {
  private static final int KEPT_TOPS = 64;

  private final PrefixTree tree;
  private final RibNodes nodes;
  private final int neighbourhoodBits;
  private int[] tops = new int[KEPT_TOPS];
  private int topCount;
  private long count;
  private long lastHigh;

  Changes(PrefixTree tree) {
    this.tree = tree;
    nodes = tree.nodes;
    neighbourhoodBits = tree.family == Family.IPV4 ? 16 : 28;
  }

  long count() {
    return count;
  }

  void add(int node) {
    long high = nodes.high(node);
    boolean near = count > 0 && Long.numberOfLeadingZeros(high ^ lastHigh) >= neighbourhoodBits;
    lastHigh = high;
    count++;
    int flags = nodes.flags(node);
    nodes.setFlags(node, flags | PrefixTree.CHANGED | PrefixTree.DIRTY);
    while ((flags & PrefixTree.DIRTY) == 0) {
      int parent = near ? nodes.parent(node) : NONE;
      int header = parent == NONE ? 0 : nodes.header(parent);
      if (RibNodes.lengthIn(header) < neighbourhoodBits) {
        if (topCount == tops.length) {
          tops = Arrays.copyOf(tops, topCount * 2);
        }
        tops[topCount++] = node;
        return;
      }
      node = parent;
      flags = RibNodes.flagsIn(header);
      if ((flags & PrefixTree.DIRTY) == 0) {
        nodes.setFlags(node, flags | PrefixTree.DIRTY);
      }
    }
  }

  /** Visits nodes from which marks lead down to every change. */
  void forEachTop(IntConsumer visitor) {
    for (int i = 0; i < topCount; i++) {
      if (!tree.isDirty(nodes.parent(tops[i]))) {
        visitor.accept(tops[i]);
      }
    }
  }

  /** Clears the marks, and frees the nodes of removed routes. */
  void clear() {
    for (int i = 0; i < topCount; i++) {
      sweep(tops[i]);
    }
    tops = tops.length > KEPT_TOPS ? new int[KEPT_TOPS] : tops;
    topCount = 0;
    count = 0;
  }

  private void sweep(int node) {
    int flags = node == NONE ? 0 : nodes.flags(node);
    if ((flags & PrefixTree.DIRTY) != 0) {
      long children = nodes.children(node);
      sweep(RibNodes.left(children));
      sweep(RibNodes.right(children));
      nodes.setFlags(node, flags & PrefixTree.ROUTE);
      if ((flags & PrefixTree.ROUTE) == 0) {
        tree.prune(node);
      }
    }
  }
}
