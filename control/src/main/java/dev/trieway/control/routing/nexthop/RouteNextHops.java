package dev.trieway.control.routing.nexthop;

import dev.trieway.config.route.RouteAttributes;
import org.jspecify.annotations.Nullable;

/**
 * Where a route sends packets, without its tos, metric and distance. Routes for which this is equal
 * share path lists.
 *
 * @param group where the next hops are defined, if the route has none of its own
 */
public record RouteNextHops(RouteAttributes attributes, @Nullable GroupId group) {
  /** {@return the next hops of a route} Its label is kept only if it has no next hops. */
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
