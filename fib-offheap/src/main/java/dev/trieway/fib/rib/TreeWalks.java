package dev.trieway.fib.rib;

import static dev.trieway.fib.rib.RibNodes.NONE;

import java.util.ConcurrentModificationException;
import java.util.function.IntConsumer;

/** The orders in which the routes of a {@link PrefixTree} can be visited. */
public final class TreeWalks {
  private final PrefixTree tree;
  private final RibNodes nodes;

  public TreeWalks(PrefixTree tree) {
    this.tree = tree;
    nodes = tree.nodes;
  }

  /**
   * Visits the routes strictly inside a prefix, children before parents. Each route's successor is
   * found before the visit, which may therefore remove it.
   */
  public void bottomUp(long high, long low, int length, boolean topmostOnly, IntConsumer visitor) {
    int top = tree.topmost(high, low, length);
    int node = top == NONE ? NONE : firstLeaf(top, length, topmostOnly);
    if (node != NONE && !isRouteInside(node, length)) {
      node = nextBottomUp(node, length, topmostOnly);
    }
    while (node != NONE) {
      int next = nextBottomUp(node, length, topmostOnly);
      visitor.accept(node);
      if (next != NONE && !tree.isRoute(next)) {
        throw new ConcurrentModificationException("a walk may remove only its current route");
      }
      node = next;
    }
  }

  private int nextBottomUp(int node, int length, boolean topmostOnly) {
    do {
      int parent = nodes.parent(node);
      if (parent == NONE || nodes.length(parent) < length) {
        return NONE;
      }
      int right = nodes.child(parent, 1);
      node = right == node || right == NONE ? parent : firstLeaf(right, length, topmostOnly);
    } while (!isRouteInside(node, length));
    return node;
  }

  private int firstLeaf(int node, int length, boolean topmostOnly) {
    while (!(topmostOnly && isRouteInside(node, length)) && firstChild(node) != NONE) {
      node = firstChild(node);
    }
    return node;
  }

  private boolean isRouteInside(int node, int length) {
    return tree.isRoute(node) && nodes.length(node) > length;
  }

  /**
   * The longest route that contains a prefix. This and {@link #inside} store nothing and go only to
   * longer nodes, so any thread may call them during a change. They then terminate, but their
   * result may be wrong.
   */
  public int longest(long high, long low, int length) {
    int found = NONE;
    int above = -1;
    int node = tree.root();
    while (node != NONE && nodes.contains(node, high, low, length)) {
      int own = nodes.length(node);
      found = tree.isRoute(node) ? node : found;
      node = own > above ? nodes.child(node, KeyBits.bit(high, low, own)) : NONE;
      above = own;
    }
    return found;
  }

  /** Visits the routes inside a prefix, its own included, in address order. */
  public void inside(long high, long low, int length, IntConsumer visitor) {
    inside(tree.root(), -1, new RawPrefix(high, low, length), visitor);
  }

  private void inside(int node, int above, RawPrefix prefix, IntConsumer visitor) {
    RawPrefix span = node == NONE ? null : tree.span(node);
    if (span == null
        || span.length() <= above
        || !(span.holdsStartOf(prefix) || prefix.holdsStartOf(span))) {
      return;
    }
    if (span.length() >= prefix.length() && tree.isRoute(node)) {
      visitor.accept(node);
    }
    inside(nodes.child(node, 0), span.length(), prefix, visitor);
    inside(nodes.child(node, 1), span.length(), prefix, visitor);
  }

  /** The first route in address order that sorts after the prefix, or is it if {@code orSame}. */
  public int seek(long high, long low, int length, boolean orSame) {
    int node = tree.deepest(high, low, length);
    if (node != NONE && nodes.length(node) == length) {
      return routeFrom(orSame ? node : following(node));
    }
    int side = node == NONE ? 0 : KeyBits.bit(high, low, nodes.length(node));
    int child = node == NONE ? tree.root() : nodes.child(node, side);
    if (child != NONE) {
      return routeFrom(startsAtOrAfter(child, high, low) ? child : afterSubtree(child));
    }
    if (node == NONE) {
      return NONE;
    }
    int right = side == 0 ? nodes.child(node, 1) : NONE;
    return routeFrom(right != NONE ? right : afterSubtree(node));
  }

  private boolean startsAtOrAfter(int node, long high, long low) {
    return nodes.high(node) != high
        ? Long.compareUnsigned(nodes.high(node), high) > 0
        : Long.compareUnsigned(nodes.low(node), low) >= 0;
  }

  /** The node if it is a route, else the next route in address order. */
  private int routeFrom(int node) {
    while (node != NONE && !tree.isRoute(node)) {
      node = following(node);
    }
    return node;
  }

  private int following(int node) {
    int child = firstChild(node);
    return child != NONE ? child : afterSubtree(node);
  }

  private int afterSubtree(int node) {
    for (int parent = nodes.parent(node); parent != NONE; parent = nodes.parent(node)) {
      int right = nodes.child(parent, 1);
      if (right != node && right != NONE) {
        return right;
      }
      node = parent;
    }
    return NONE;
  }

  private int firstChild(int node) {
    int left = nodes.child(node, 0);
    return left != NONE ? left : nodes.child(node, 1);
  }
}
