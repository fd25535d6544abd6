package dev.trieway.fib.rib;

import static dev.trieway.fib.rib.RibNodes.NONE;

import java.util.function.Function;

/**
 * A path-compressed binary tree of routes and intermediate nodes, for either family.
 *
 * <p>An intermediate node has the next hop -1, and two children, with one exception: a route that
 * has been {@linkplain #demote demoted} stays in place until it is {@linkplain #prune pruned}, so
 * that the trie can first be brought up to date from it.
 */
public final class PrefixTree implements AutoCloseable {
  /** The node is a route. */
  public static final int ROUTE = 1;

  /** The node is in the list of {@link PendingChanges}. */
  static final int PENDING = 2;

  /** The node is pending, and a rebuilt subtrie already includes its change. */
  private static final int BUILT = 4;

  public final int keyBits;
  public final RibNodes nodes;
  private Shortcuts shortcuts;
  private final int maxNodes;
  private final Function<String, RuntimeException> newException;
  private int root = NONE;
  private int routes;

  // The latest route to be inserted, or NONE if it was removed. The next prefix is often near it.
  private int latest = NONE;
  private long latestHigh;

  /** The latest handle to pass {@link #isHandle}, or NONE after any removal. */
  private int knownHandle = NONE;

  private volatile boolean closed;

  /** A change past a limit throws what {@code newException} makes of a message. */
  public PrefixTree(
      int keyBits,
      int maxNodes,
      int extensionBytes,
      Function<String, RuntimeException> newException) {
    checkLimits(maxNodes, extensionBytes);
    this.keyBits = keyBits;
    this.maxNodes = maxNodes;
    this.newException = newException;
    nodes = new RibNodes(keyBits > Long.SIZE, extensionBytes);
    shortcuts = new Shortcuts(keyBits == Integer.SIZE);
  }

  public String familyName() {
    return keyBits == Integer.SIZE ? "IPv4" : "IPv6";
  }

  /** The exception for a limit, whose message is "the IPv4" or "the IPv6" and then the reason. */
  public RuntimeException refusal(String reason) {
    return newException.apply("the " + familyName() + " " + reason);
  }

  public RuntimeException refusal(OutOfMemoryError noMemory) {
    RuntimeException refusal = refusal("table cannot get more memory: " + noMemory.getMessage());
    refusal.initCause(noMemory);
    return refusal;
  }

  public static void checkLimits(int maxNodes, int extensionBytes) {
    if (maxNodes < 1) {
      throw new IllegalArgumentException("a RIB needs at least 1 node, not " + maxNodes);
    }
    if (extensionBytes < 0 || extensionBytes > RibNodes.MAX_EXTENSION_BYTES) {
      throw new IllegalArgumentException(
          "an extension block has 0 to %d bytes, not %d"
              .formatted(RibNodes.MAX_EXTENSION_BYTES, extensionBytes));
    }
  }

  public int root() {
    checkOpen();
    return root;
  }

  public int routes() {
    checkOpen();
    return routes;
  }

  public boolean isRoute(int node) {
    return (nodes.flags(node) & ROUTE) != 0;
  }

  /** Whether a number from outside names a route. */
  public boolean isHandle(int handle) {
    if (handle != NONE && (handle == knownHandle || (nodes.wasIssued(handle) && isRoute(handle)))) {
      knownHandle = handle;
      return true;
    }
    return false;
  }

  /** Notes that the trie has the change to a node, if there was one. */
  public void markBuilt(int node) {
    int flags = nodes.flags(node);
    if ((flags & PENDING) != 0) {
      nodes.setFlags(node, flags | BUILT);
    }
  }

  public boolean wasBuilt(int node) {
    return (nodes.flags(node) & BUILT) != 0;
  }

  public RawPrefix span(int node) {
    return new RawPrefix(nodes.high(node), nodes.low(node), nodes.length(node));
  }

  /** How many nodes of a subtree have a value. It stops counting at {@code most}. */
  public int countValues(int node, int most) {
    if (node == NONE || most <= 0) {
      return 0;
    }
    long children = nodes.children(node);
    int count = nodes.value(node) >= 0 ? 1 : 0;
    count += countValues(RibNodes.left(children), most - count);
    return count + countValues(RibNodes.right(children), most - count);
  }

  /** The deepest node that is the prefix or contains it. */
  public int deepest(long high, long low, int length) {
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

  /**
   * Goes down from a node that contains the prefix, and records a shortcut for the next search. It
   * compares keys only at the bottom, and then climbs back to the last node that matches.
   */
  private int descend(int node, long high, long low, int length) {
    int depth = shortcuts.depth();
    int shortcut = NONE;
    int own = nodes.length(node);
    while (true) {
      shortcut = own <= depth ? node : shortcut;
      int child = own >= length ? NONE : nodes.child(node, KeyBits.bit(high, low, own));
      if (child == NONE) {
        break;
      }
      node = child;
      own = nodes.length(node);
    }
    for (int shared = Math.min(length, commonLength(node, high, low)); own > shared; ) {
      node = nodes.parent(node);
      own = nodes.length(node);
      shortcut = own <= depth ? node : shortcut;
    }
    if (shortcut != NONE) {
      shortcuts.remember(high, shortcut);
    }
    return node;
  }

  /** The topmost node that is the prefix or lies inside it. */
  public int topmost(long high, long low, int length) {
    int node = deepest(high, low, length);
    if (node == NONE || nodes.length(node) < length) {
      node = childToward(node, high, low);
    }
    return node != NONE && commonLength(node, high, low) >= length ? node : NONE;
  }

  public int exact(long high, long low, int length) {
    int node = deepest(high, low, length);
    return node != NONE && nodes.length(node) == length && isRoute(node) ? node : NONE;
  }

  /** The node itself if it is a route, else the nearest route above it. */
  public int routeAtOrAbove(int node) {
    while (node != NONE && !isRoute(node)) {
      node = nodes.parent(node);
    }
    return node;
  }

  /** The prefix's route. A new one has this next hop and an extension block of zeros. */
  public int insert(long high, long low, int length, long nextHop) {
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

  /** Whether {@link #insert} would refuse a prefix. */
  public boolean lacksNodesFor(long high, long low, int length) {
    int spare = maxNodes - nodes.count();
    if (spare >= 2) {
      return false;
    }
    int node = deepest(high, low, length);
    if (node != NONE && nodes.length(node) == length) {
      return false;
    }
    int sibling = childToward(node, high, low);
    return spare < 1 || (sibling != NONE && commonLength(sibling, high, low) < length);
  }

  private int addBeneath(int parent, int parentHeader, long high, long low, int length) {
    if (lacksNodesFor(high, low, length)) {
      throw refusal("RIB is full: it may have " + maxNodes + " nodes");
    }
    try {
      shortcuts.fit(nodes.count());
      nodes.reserve();
    } catch (OutOfMemoryError e) {
      throw refusal(e);
    }
    int side = KeyBits.bit(high, low, RibNodes.lengthIn(parentHeader));
    int sibling = parent == NONE ? root : nodes.child(parent, side);
    int shared = sibling == NONE ? length : Math.min(length, commonLength(sibling, high, low));
    int top =
        nodes.allocate(
            high & KeyBits.highMask(shared), low & KeyBits.lowMask(shared), shared, parent);
    int node = shared < length ? nodes.allocate(high, low, length, top) : top;
    if (sibling != NONE) {
      int siblingSide = sideOf(top, sibling);
      link(top, siblingSide, sibling);
      if (node != top) {
        nodes.setChild(top, 1 - siblingSide, node);
      }
    }
    setChild(parent, side, top);
    return node;
  }

  /** Turns a route into an intermediate node. */
  public void demote(int node) {
    nodes.setFlags(node, nodes.flags(node) & ~ROUTE);
    nodes.setNextHop(node, -1);
    routes--;
    latest = node == latest ? NONE : latest;
    knownHandle = NONE;
  }

  /** Undoes {@link #demote}, except that the next hop is not restored. */
  void promote(int node) {
    routes += isRoute(node) ? 0 : 1;
    nodes.setFlags(node, nodes.flags(node) | ROUTE);
  }

  /** Frees the node, and then those above it, while the tree no longer needs them. */
  public void prune(int node) {
    while (node != NONE) {
      int parent = nodes.parent(node);
      node = spliceOut(node) ? parent : NONE;
    }
  }

  private boolean spliceOut(int node) {
    long children = nodes.children(node);
    int left = RibNodes.left(children);
    int right = RibNodes.right(children);
    if ((left != NONE && right != NONE) || nodes.flags(node) != 0) {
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

  public int sideOf(int parent, int child) {
    return (int) (nodes.window(child, nodes.length(parent)) >>> -1);
  }

  private int childToward(int parent, long high, long low) {
    return parent == NONE
        ? root
        : nodes.child(parent, KeyBits.bit(high, low, nodes.length(parent)));
  }

  private int commonLength(int node, long high, long low) {
    long own = nodes.high(node);
    return KeyBits.commonLength(high, low, own, own == high ? nodes.low(node) : 0);
  }

  /** An empty tree with the same limits. */
  public PrefixTree emptyCopy() {
    try {
      return new PrefixTree(keyBits, maxNodes, nodes.extensionBytes(), newException);
    } catch (OutOfMemoryError e) {
      throw refusal(e);
    }
  }

  /** Swaps all routes with a tree from {@link #emptyCopy}. */
  public void swap(PrefixTree other) {
    int ownRoot = root;
    int ownRoutes = routes;
    Shortcuts ownShortcuts = shortcuts;
    nodes.swap(other.nodes);
    take(other.root, other.routes, other.shortcuts);
    other.take(ownRoot, ownRoutes, ownShortcuts);
  }

  private void take(int otherRoot, int otherRoutes, Shortcuts otherShortcuts) {
    root = otherRoot;
    routes = otherRoutes;
    shortcuts = otherShortcuts;
    latest = NONE;
    knownHandle = NONE;
  }

  public long allocatedBytes() {
    return nodes.allocatedBytes() + shortcuts.allocatedBytes();
  }

  public void checkOpen() {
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
