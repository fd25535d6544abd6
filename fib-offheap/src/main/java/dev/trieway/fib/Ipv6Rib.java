package dev.trieway.fib;

import dev.trieway.fib.rib.PrefixTree;

/** A {@link Rib} of IPv6 prefixes. */
public final class Ipv6Rib extends Rib {
  Ipv6Rib(PrefixTree tree, boolean ownedByFib) {
    super(Family.IPV6, tree, ownedByFib);
  }

  /** {@return an empty RIB with no limit and no extension blocks} */
  public static Ipv6Rib create() {
    return create(Integer.MAX_VALUE, 0);
  }

  /**
   * {@return an empty RIB}
   *
   * @param maxNodes the most routes and intermediate nodes; twice the routes is always enough
   * @param extensionBytes the size of each route's extension block, from 0 to 1024
   */
  public static Ipv6Rib create(int maxNodes, int extensionBytes) {
    return new Ipv6Rib(newTree(Family.IPV6, maxNodes, extensionBytes), false);
  }
}
