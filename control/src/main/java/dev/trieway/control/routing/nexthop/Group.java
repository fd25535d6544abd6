package dev.trieway.control.routing.nexthop;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteType;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Next hops that a source defines once, and that its routes name by id. None means a blackhole.
 *
 * @param refusal why the source's own next hops cannot be honoured, or null
 */
public record Group(List<NextHop> nextHops, @Nullable String refusal) {
  public static final Group BLACKHOLE = of(List.of());

  public Group {
    nextHops = List.copyOf(nextHops);
    if (nextHops.size() > RouteAttributes.MAX_NEXT_HOPS) {
      throw new IllegalArgumentException(
          "a group has at most " + RouteAttributes.MAX_NEXT_HOPS + " next hops");
    }
  }

  public static Group of(List<NextHop> nextHops) {
    return new Group(nextHops, null);
  }

  /** {@return the attributes of a route that names this group, with the group written out} */
  RouteAttributes fill(RouteAttributes route) {
    if (refusal != null) {
      return route.standingIn(refusal);
    }
    return route
        .withNextHops(nextHops)
        .withType(nextHops.isEmpty() ? RouteType.BLACKHOLE : route.type());
  }
}
