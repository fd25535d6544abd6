package dev.trieway.control.netlink;

import java.util.List;

/**
 * What a route does with its packets. A large table has few distinct targets.
 *
 * @param type the RTN_ number
 * @param hops the inline next hops, without those that Linux marks as dead
 * @param nexthopId the next-hop object, or 0
 * @param encapsulated whether a next hop pushes MPLS labels or enters a tunnel
 */
public record Target(int type, List<Hop> hops, int nexthopId, boolean encapsulated) {
  public static final int UNICAST = 1;
  public static final int LOCAL = 2;
  public static final int BLACKHOLE = 6;
  public static final int UNREACHABLE = 7;
  public static final int PROHIBIT = 8;

  /** {@return a unicast target with inline next hops} */
  public static Target via(List<Hop> hops) {
    return new Target(UNICAST, hops, 0, false);
  }

  /** {@return a unicast target that names a next-hop object} */
  public static Target nexthop(int id) {
    return new Target(UNICAST, List.of(), id, false);
  }

  /** {@return a target of a type that has no next hop} */
  public static Target ofType(int type) {
    return new Target(type, List.of(), 0, false);
  }
}
