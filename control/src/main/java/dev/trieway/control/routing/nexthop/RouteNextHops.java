package dev.trieway.control.routing.nexthop;

import dev.trieway.config.route.RouteAttributes;
import org.jspecify.annotations.Nullable;

/**
 * Where a route sends packets, without what only ranks it. Routes with equal ways share path lists.
 *
 * @param group where the next hops are defined, if the route has none of its own
 */
public record RouteNextHops(RouteAttributes attributes, @Nullable GroupId group) {
  /** {@return the way of a route} A label counts only where nothing else says where packets go. */
  public static RouteNextHops of(RouteAttributes route, @Nullable GroupId group) {
    return new RouteNextHops(
        new RouteAttributes(
            route.type(),
            route.nextHops(),
            route.backup(),
            0,
            0,
            RouteAttributes.SOURCE_DISTANCE,
            route.table(),
            route.mtu(),
            route.nextHops().isEmpty() ? route.label() : null),
        group);
  }
}
