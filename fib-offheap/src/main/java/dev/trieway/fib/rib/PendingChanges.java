package dev.trieway.fib.rib;

import dev.trieway.fib.memory.IntList;

/**
 * The routes that have changed in the RIB and not yet in the trie, each with the value that it had.
 * They are undone if the trie cannot be updated.
 */
public final class PendingChanges {
  /** The old value of a prefix that was no route. */
  public static final int ABSENT = -2;

  private final PrefixTree tree;
  private final IntList nodesAndValues = new IntList();

  public PendingChanges(PrefixTree tree) {
    this.tree = tree;
  }

  public int count() {
    return nodesAndValues.size() / 2;
  }

  public int node(int change) {
    return nodesAndValues.get(2 * change);
  }

  /** The node's value before its first change: -1 if it had none, or {@link #ABSENT}. */
  public int oldValue(int change) {
    return nodesAndValues.get(2 * change + 1);
  }

  /** Call before the node changes. Only its first change counts. */
  public void add(int node, int oldValue) {
    int flags = tree.nodes.flags(node);
    if ((flags & PrefixTree.PENDING) == 0) {
      nodesAndValues.add(node, oldValue);
      tree.nodes.setFlags(node, flags | PrefixTree.PENDING);
    }
  }

  /** Clears the pending flags of a change's node, and frees the node if its route was removed. */
  public void settle(int change) {
    int node = node(change);
    int route = tree.nodes.flags(node) & PrefixTree.ROUTE;
    tree.nodes.setFlags(node, route);
    if (route == 0) {
      tree.prune(node);
    }
  }

  /** Call once every change is settled. */
  public void clear() {
    nodesAndValues.truncate(0);
  }

  /** Puts the RIB back as it was. */
  public void undo() {
    for (int change = 0; change < count(); change++) {
      int node = node(change);
      if (oldValue(change) != ABSENT) {
        tree.promote(node);
        tree.nodes.setNextHop(node, oldValue(change));
      } else if (tree.isRoute(node)) {
        tree.demote(node);
      }
      settle(change);
    }
    clear();
  }
}
