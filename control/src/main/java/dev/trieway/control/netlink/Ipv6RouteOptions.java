package dev.trieway.control.netlink;

import dev.trieway.fib.Family;

/**
 * What an IPv6 route has beyond a {@link RouteMessage}, mostly from router advertisements.
 *
 * @param preference 1 for high, 0 for medium and -1 for low (RFC 4191)
 * @param lifetimeMs how long it has left: 0 for ever, and less once it has expired. Linux stops
 *     using a route then, but lists it until its next garbage collection.
 */
public record Ipv6RouteOptions(int preference, long lifetimeMs) {
  private static final Ipv6RouteOptions USUAL = new Ipv6RouteOptions(0, 0);
  private static final int PREFERENCE = 20;
  private static final int EXPIRES = 8;
  private static final long MS_IN_A_TICK = 10;

  /** {@return the options of a route of either family} */
  public static Ipv6RouteOptions decode(Message route) {
    if (AddressFamily.toIp(route.u8(0)) != Family.IPV6) {
      return USUAL;
    }
    int preference = 0;
    long lifetimeMs = 0;
    for (AttributeCursor attribute = route.attributes(RouteMessage.HEADER_BYTES);
        attribute.next(); ) {
      switch (attribute.type()) {
        case RouteMessage.CACHE_INFO -> lifetimeMs = attribute.i32(EXPIRES) * MS_IN_A_TICK;
        case PREFERENCE -> preference = attribute.u8(0) << 30 >> 30;
        default -> {}
      }
    }
    return new Ipv6RouteOptions(preference, lifetimeMs);
  }
}
