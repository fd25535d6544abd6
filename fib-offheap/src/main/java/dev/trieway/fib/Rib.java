package dev.trieway.fib;

import dev.trieway.fib.rib.PrefixTree;
import dev.trieway.fib.rib.RibNodes;
import dev.trieway.fib.rib.TreeWalks;
import java.util.Objects;
import java.util.function.IntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * A routing information base: an off-heap binary tree of prefixes, for the control plane.
 *
 * <p>Each route has a 64-bit next-hop id and an extension block of a size chosen at creation. A
 * route is named by an {@code int} handle, which stays valid until the route is removed and may
 * then be given to another. A RIB is for one thread at a time.
 *
 * <p>The RIB of a {@link Fib} answers queries and holds extension blocks. Its routes and next hops
 * change only through the FIB, and it closes with the FIB.
 */
@SuppressWarnings("exports") // Callers need not have JSpecify.
public abstract sealed class Rib implements AutoCloseable permits Ipv4Rib, Ipv6Rib {
  /** The handle that stands for no route. */
  public static final int NONE = RibNodes.NONE;

  /** Which routes a walk visits. */
  public enum Walk {
    /** Every route inside the prefix. */
    ALL,
    /** Only the routes that no other route inside the prefix covers. */
    TOPMOST
  }

  private final Family family;
  private final PrefixTree tree;
  private final RibNodes nodes;
  final TreeWalks walks;
  private final boolean ownedByFib;

  Rib(Family family, PrefixTree tree, boolean ownedByFib) {
    this.family = family;
    this.tree = tree;
    this.ownedByFib = ownedByFib;
    nodes = tree.nodes;
    walks = new TreeWalks(tree);
  }

  static PrefixTree newTree(Family family, int maxNodes, int extensionBytes) {
    return new PrefixTree(family.bits(), maxNodes, extensionBytes, TableFullException::new);
  }

  /** {@return the family of this RIB's prefixes} */
  public final Family family() {
    return family;
  }

  /** {@return the number of routes} */
  public final int size() {
    return tree.routes();
  }

  /** {@return the number of routes and intermediate nodes} It is less than twice the routes. */
  public final int nodes() {
    tree.checkOpen();
    return nodes.count();
  }

  /**
   * Adds a route, with an extension block of zeros, or sets the next hop of one that exists.
   *
   * @return the route's handle
   * @throws TableFullException if the route needs more nodes than remain
   */
  public final int insert(Prefix prefix, long nextHop) {
    checkNotOwnedByFib();
    Address key = keyOf(prefix.address());
    int route = tree.insert(key.high(), key.low(), prefix.length(), nextHop);
    nodes.setNextHop(route, nextHop);
    return route;
  }

  /** Removes the route for exactly this prefix, and returns whether there was one. */
  public final boolean remove(Prefix prefix) {
    checkNotOwnedByFib();
    int route = exact(prefix);
    if (route != NONE) {
      tree.demote(route);
      tree.prune(route);
    }
    return route != NONE;
  }

  /** {@return the route for exactly this prefix, or {@link #NONE}} */
  public final int exact(Prefix prefix) {
    Address key = keyOf(prefix.address());
    return tree.exact(key.high(), key.low(), prefix.length());
  }

  /** {@return the longest route that contains the address, or {@link #NONE}} */
  public final int longestMatch(Address address) {
    return longestMatch(Prefix.host(address));
  }

  /** {@return the longest route that is the prefix or contains all of it, or {@link #NONE}} */
  public final int longestMatch(Prefix prefix) {
    Address key = keyOf(prefix.address());
    return tree.routeAtOrAbove(tree.deepest(key.high(), key.low(), prefix.length()));
  }

  /** {@return the longest other route that covers this one, or {@link #NONE}} */
  public final int parent(int route) {
    return tree.routeAtOrAbove(nodes.parent(checked(route)));
  }

  /**
   * Visits the routes inside a prefix, without the prefix's own. Lower addresses come first, and a
   * route comes after those that it covers. The visitor may remove the route that it is given, and
   * must not add or remove any other.
   */
  public final void walk(Prefix under, Walk which, IntConsumer visitor) {
    Address key = keyOf(under.address());
    walks.bottomUp(key.high(), key.low(), under.length(), which == Walk.TOPMOST, visitor);
  }

  /**
   * Steps through the routes of a subtree in the order of {@link Prefix}. The table may change in
   * any way between steps.
   *
   * @param under the subtree, its own prefix included
   * @param after the previous step's prefix, which need not exist any more; null to start
   * @return the next route, or {@link #NONE}
   */
  public final int next(Prefix under, @Nullable Prefix after) {
    Prefix from = after == null || after.compareTo(under) < 0 ? under : after;
    Address key = keyOf(from.address());
    int route = walks.seek(key.high(), key.low(), from.length(), !from.equals(after));
    return route != NONE && under.contains(prefixOf(route)) ? route : NONE;
  }

  /** {@return the route's prefix} */
  public final Prefix prefix(int route) {
    return prefixOf(checked(route));
  }

  final Prefix prefixOf(int node) {
    return new Prefix(new Address(family, nodes.high(node), nodes.low(node)), nodes.length(node));
  }

  /** {@return the route's next-hop id} In a FIB's RIB that is the route's value. */
  public final long nextHop(int route) {
    return nodes.nextHop(checked(route));
  }

  /** Sets the route's next-hop id. */
  public final void setNextHop(int route, long nextHop) {
    checkNotOwnedByFib();
    nodes.setNextHop(checked(route), nextHop);
  }

  /** {@return the byte at this offset in the route's extension block} */
  public final byte extensionByte(int route, int offset) {
    int at = fieldAt(route, offset, Byte.BYTES);
    return nodes.chunk(route).get(at);
  }

  /** Sets the byte at this offset in the route's extension block. */
  public final void setExtensionByte(int route, int offset, byte value) {
    int at = fieldAt(route, offset, Byte.BYTES);
    nodes.chunk(route).put(at, value);
  }

  /** {@return the little-endian int at this byte offset in the route's extension block} */
  public final int extensionInt(int route, int offset) {
    int at = fieldAt(route, offset, Integer.BYTES);
    return nodes.chunk(route).getInt(at);
  }

  /** Sets the little-endian int at this byte offset in the route's extension block. */
  public final void setExtensionInt(int route, int offset, int value) {
    int at = fieldAt(route, offset, Integer.BYTES);
    nodes.chunk(route).putInt(at, value);
  }

  /** {@return the little-endian long at this byte offset in the route's extension block} */
  public final long extensionLong(int route, int offset) {
    int at = fieldAt(route, offset, Long.BYTES);
    return nodes.chunk(route).getLong(at);
  }

  /** Sets the little-endian long at this byte offset in the route's extension block. */
  public final void setExtensionLong(int route, int offset, long value) {
    int at = fieldAt(route, offset, Long.BYTES);
    nodes.chunk(route).putLong(at, value);
  }

  /** Frees the memory. Any later call but this one throws {@link IllegalStateException}. */
  @Override
  public final void close() {
    checkNotOwnedByFib();
    tree.close();
  }

  private int fieldAt(int route, int offset, int size) {
    return nodes.extensionOffset(checked(route))
        + Objects.checkFromIndexSize(offset, size, nodes.extensionBytes());
  }

  final int checked(int route) {
    tree.checkOpen();
    if (!tree.isHandle(route)) {
      throw new IllegalArgumentException(route + " is not the handle of a route");
    }
    return route;
  }

  final Address keyOf(Address address) {
    if (address.family() != family) {
      throw new IllegalArgumentException(address + " is not " + family + " like this table");
    }
    return address;
  }

  private void checkNotOwnedByFib() {
    if (ownedByFib) {
      throw new UnsupportedOperationException("this RIB belongs to a FIB; call the FIB instead");
    }
  }
}
