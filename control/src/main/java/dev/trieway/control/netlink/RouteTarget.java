package dev.trieway.control.netlink;

import dev.trieway.fib.Address;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a route does with its packets. A large table has few distinct targets.
 *
 * @param type the RTN_ number
 * @param hops the inline next hops, without those that Linux marks as dead
 * @param nexthopId the next-hop object, or 0
 * @param encapsulated whether a next hop pushes MPLS labels or enters a tunnel
 * @param mtu the route's own, unsigned, or 0
 * @param expires whether the route has a lifetime
 */
public record RouteTarget(
    int type,
    List<NetlinkHop> hops,
    int nexthopId,
    boolean encapsulated,
    int mtu,
    boolean expires) {
  public static final int UNICAST = 1;
  public static final int LOCAL = 2;
  public static final int BROADCAST = 3;
  public static final int ANYCAST = 4;
  public static final int BLACKHOLE = 6;
  public static final int UNREACHABLE = 7;
  public static final int PROHIBIT = 8;

  public RouteTarget(int type, List<NetlinkHop> hops, int nexthopId, boolean encapsulated) {
    this(type, hops, nexthopId, encapsulated, 0, false);
  }

  /** {@return a unicast target with inline next hops} */
  public static RouteTarget via(List<NetlinkHop> hops) {
    return new RouteTarget(UNICAST, hops, 0, false);
  }

  /**
   * This and {@link #hashCode} run for every route, and a record's own are slow until fully
   * compiled.
   */
  @Override
  public boolean equals(@Nullable Object object) {
    if (!(object instanceof RouteTarget other)
        || type != other.type
        || nexthopId != other.nexthopId
        || encapsulated != other.encapsulated
        || mtu != other.mtu
        || expires != other.expires
        || hops.size() != other.hops.size()) {
      return false;
    }
    for (int i = 0; i < hops.size(); i++) {
      if (!hops.get(i).isSameAs(other.hops.get(i))) {
        return false;
      }
    }
    return true;
  }

  @Override
  public int hashCode() {
    int hash = type * 31 + nexthopId;
    for (int i = 0; i < hops.size(); i++) {
      NetlinkHop hop = hops.get(i);
      Address gateway = hop.gateway();
      long bits = gateway == null ? 0 : gateway.high() * 31 + gateway.low();
      hash = ((hash * 31 + hop.weight()) * 31 + hop.ifindex()) * 0x01000193 + Long.hashCode(bits);
    }
    return hash;
  }

  /** {@return whether its packets are the host's, which makes its addresses martians as sources} */
  public boolean endsAtHost() {
    return endsAtHost(type);
  }

  public static boolean endsAtHost(int type) {
    return type >= LOCAL && type < BLACKHOLE;
  }

  /** {@return whether it is a broadcast or anycast route, as Linux makes for an address} */
  public boolean isForHost() {
    return type == BROADCAST || type == ANYCAST;
  }
}
