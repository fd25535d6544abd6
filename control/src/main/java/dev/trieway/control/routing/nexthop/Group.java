package dev.trieway.control.routing.nexthop;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteType;
import java.util.List;

/** Next hops that a source defines once, and that its routes name by id. None means a blackhole. */
public record Group(List<NextHop> nextHops) {
  public static final Group BLACKHOLE = new Group(List.of());

  public Group {
    nextHops = List.copyOf(nextHops);
    if (nextHops.size() > RouteAttributes.MAX_NEXT_HOPS) {
      throw new IllegalArgumentException(
          "a group has at most " + RouteAttributes.MAX_NEXT_HOPS + " next hops");
    }
  }

  public static Group of(List<NextHop> nextHops) {
    return new Group(nextHops);
  }

  /** {@return the attributes of a route that names this group, with the group written out} */
  RouteAttributes fill(RouteAttributes route) {
    return route
        .withNextHops(nextHops)
        .withType(nextHops.isEmpty() ? RouteType.BLACKHOLE : route.type());
  }
}
