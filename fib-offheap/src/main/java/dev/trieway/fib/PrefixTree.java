package dev.trieway.fib;

import static dev.trieway.fib.RibNodes.NONE;

/**
 * A path-compressed binary tree of routes and intermediate nodes, for either family.
 *
 * <p>An intermediate node has the next hop -1, and two children, with one exception: a route that
 * has been {@linkplain #demote demoted} stays in place until it is {@linkplain #prune pruned}, so
 * that the trie can first be brought up to date from it.
 */
final class PrefixTree implements AutoCloseable {
  /** The node is a route. */
  static final int ROUTE = 1;

  /** The node's own value has changed since the trie was last brought up to date. */
  static final int CHANGED = 2;

  /** The node has changed, or leads to one that has; see {@link Changes}. */
  static final int DIRTY = 4;

  final Family family;
  final RibNodes nodes;
  private final Shortcuts shortcuts;
  private final int maxNodes;
  private int root = NONE;
  private int routes;

  // The latest route to be inserted, unless it is a route no more. Callers tend to stay near it.
  private int latest = NONE;
  private long latestHigh;

  /** The latest handle to pass {@link #isHandle}, unless it is a route no more. */
  private int knownHandle = NONE;

  private volatile boolean closed;

  PrefixTree(Family family, int maxNodes, int extensionBytes) {
    checkLimits(maxNodes, extensionBytes);
    this.family = family;
    this.maxNodes = maxNodes;
    nodes = new RibNodes(family, extensionBytes);
    shortcuts = new Shortcuts(family);
  }

  static void checkLimits(int maxNodes, int extensionBytes) {
    if (maxNodes < 1) {
      throw new IllegalArgumentException("a RIB needs at least 1 node, not " + maxNodes);
    }
    if (extensionBytes < 0 || extensionBytes > RibNodes.MAX_EXTENSION_BYTES) {
      throw new IllegalArgumentException(
          "an extension block has 0 to %d bytes, not %d"
              .formatted(RibNodes.MAX_EXTENSION_BYTES, extensionBytes));
    }
  }

  int root() {
    checkOpen();
    return root;
  }

  int routes() {
    checkOpen();
    return routes;
  }

  boolean isRoute(int node) {
    return (nodes.flags(node) & ROUTE) != 0;
  }

  /** Whether a number from outside names a route. */
  boolean isHandle(int handle) {
    if (handle != NONE && (handle == knownHandle || (nodes.wasIssued(handle) && isRoute(handle)))) {
      knownHandle = handle;
      return true;
    }
    return false;
  }

  boolean isDirty(int node) {
    return node != NONE && (nodes.flags(node) & DIRTY) != 0;
  }

  Prefix prefix(int node) {
    return new Prefix(new Address(family, nodes.high(node), nodes.low(node)), nodes.length(node));
  }

  /** The deepest node that is the prefix or contains it. */
  int deepest(long high, long low, int length) {
    if (root() == NONE) {
      return NONE;
    }
    if (latest != NONE && (high ^ latestHigh) >>> -shortcuts.depth() == 0) {
      int above = latest;
      while (above != NONE && !nodes.contains(above, high, low, length)) {
        above = nodes.parent(above);
      }
      return above == NONE ? NONE : descend(above, high, low, length);
    }
    int guess = shortcuts.get(high);
    if (nodes.contains(guess, high, low, length)) {
      return descend(guess, high, low, length);
    }
    return nodes.contains(root, high, low, length) ? descend(root, high, low, length) : NONE;
  }

  /** Goes down from a node that contains the prefix, and leaves a shortcut to the way. */
  private int descend(int node, long high, long low, int length) {
    int shortcut = NONE;
    while (true) {
      int own = nodes.length(node);
      shortcut = own <= shortcuts.depth() ? node : shortcut;
      int child = own == length ? NONE : nodes.child(node, Keys.bit(high, low, own));
      if (child == NONE || !nodes.contains(child, high, low, length)) {
        break;
      }
      node = child;
    }
    if (shortcut != NONE) {
      shortcuts.remember(high, shortcut);
    }
    return node;
  }

  /** The topmost node that is the prefix or lies inside it. */
  int topmost(long high, long low, int length) {
    int node = deepest(high, low, length);
    if (node == NONE || nodes.length(node) < length) {
      node = childToward(node, high, low);
    }
    return node != NONE && commonLength(node, high, low) >= length ? node : NONE;
  }

  int exact(long high, long low, int length) {
    int node = deepest(high, low, length);
    return node != NONE && nodes.length(node) == length && isRoute(node) ? node : NONE;
  }

  /** The node itself if it is a route, else the nearest route above it. */
  int routeAtOrAbove(int node) {
    while (node != NONE && !isRoute(node)) {
      node = nodes.parent(node);
    }
    return node;
  }

  /** The prefix's route. A new one has this next hop and an extension block of zeros. */
  int insert(long high, long low, int length, long nextHop) {
    int node = deepest(high, low, length);
    int header = node == NONE ? 0 : nodes.header(node);
    int flags = RibNodes.flagsIn(header);
    if (node == NONE || RibNodes.lengthIn(header) < length) {
      node = addBeneath(node, header, high, low, length);
      flags = nodes.flags(node);
    }
    if ((flags & ROUTE) == 0) {
      nodes.setFlags(node, flags | ROUTE);
      nodes.setNextHop(node, nextHop);
      nodes.clearExtension(node);
      routes++;
    }
    latest = node;
    latestHigh = high;
    knownHandle = node;
    return node;
  }

  private int addBeneath(int parent, int parentHeader, long high, long low, int length) {
    int side = Keys.bit(high, low, RibNodes.lengthIn(parentHeader));
    int sibling = parent == NONE ? root : nodes.child(parent, side);
    int shared = sibling == NONE ? length : Math.min(length, commonLength(sibling, high, low));
    if (maxNodes - nodes.count() < (shared < length ? 2 : 1)) {
      throw new TableFullException(
          "the %s RIB is full: it may have %d nodes".formatted(family, maxNodes));
    }
    shortcuts.fit(nodes.count());
    int top =
        nodes.allocate(high & Keys.highMask(shared), low & Keys.lowMask(shared), shared, parent);
    // Before any link changes, since an allocation may fail.
    int node = shared < length ? nodes.allocate(high, low, length, top) : top;
    if (sibling != NONE) {
      int siblingSide = sideOf(top, sibling);
      link(top, siblingSide, sibling);
      if (node != top) {
        nodes.setChild(top, 1 - siblingSide, node);
      }
      if ((RibNodes.flagsIn(parentHeader) & DIRTY) != 0 && isDirty(sibling)) {
        nodes.setFlags(top, DIRTY);
      }
    }
    setChild(parent, side, top);
    return node;
  }

  /** Turns a route into an intermediate node. */
  void demote(int node) {
    nodes.setFlags(node, nodes.flags(node) & ~ROUTE);
    nodes.setNextHop(node, Fib.NO_ROUTE);
    routes--;
    latest = node == latest ? NONE : latest;
    knownHandle = NONE;
  }

  /**
   * Frees the node, and then its parent, if the tree no longer needs them. A dirty parent waits.
   */
  void prune(int node) {
    int parent = nodes.parent(node);
    if (spliceOut(node) && parent != NONE && !isDirty(parent)) {
      spliceOut(parent);
    }
  }

  private boolean spliceOut(int node) {
    long children = nodes.children(node);
    int left = RibNodes.left(children);
    int right = RibNodes.right(children);
    if ((left != NONE && right != NONE) || isRoute(node)) {
      return false;
    }
    int parent = nodes.parent(node);
    int side = parent == NONE || nodes.child(parent, 0) == node ? 0 : 1;
    link(parent, side, left == NONE ? right : left);
    nodes.free(node);
    return true;
  }

  private void link(int parent, int side, int child) {
    if (child != NONE) {
      nodes.setParent(child, parent);
    }
    setChild(parent, side, child);
  }

  private void setChild(int parent, int side, int child) {
    if (parent == NONE) {
      root = child;
    } else {
      nodes.setChild(parent, side, child);
    }
  }

  int sideOf(int parent, int child) {
    return (int) (nodes.window(child, nodes.length(parent)) >>> -1);
  }

  private int childToward(int parent, long high, long low) {
    return parent == NONE ? root : nodes.child(parent, Keys.bit(high, low, nodes.length(parent)));
  }

  private int commonLength(int node, long high, long low) {
    long own = nodes.high(node);
    return Keys.commonLength(high, low, own, own == high ? nodes.low(node) : 0);
  }

  long allocatedBytes() {
    return nodes.allocatedBytes() + shortcuts.allocatedBytes();
  }

  void checkOpen() {
    if (closed) {
      throw new IllegalStateException("the table is closed");
    }
  }

  @Override
  public synchronized void close() {
    if (!closed) {
      closed = true;
      nodes.close();
      shortcuts.close();
    }
  }
}
