package dev.trieway.control.routing;

import dev.trieway.config.route.RouteAttributes;
import dev.trieway.control.routing.nexthop.GroupId;
import dev.trieway.control.routing.nexthop.RouteNextHops;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A route without its prefix, as a table keeps it.
 *
 * @param distance the route's own, else its source's
 * @param group where its next hops are defined, if the attributes have none
 * @param generation how often its source had been marked stale when the route was last sent
 * @param hidden whether the operator has deleted this route of the config. It is kept so that a
 *     reload can tell it from a new one.
 */
public record StoredRoute(
    Source source,
    RouteAttributes attributes,
    int distance,
    @Nullable GroupId group,
    int generation,
    boolean hidden) {
  /** Best first. No packet matches two tos values, so only tos 0 must come last. */
  public static final Comparator<StoredRoute> PREFERENCE =
      Comparator.<StoredRoute>comparingInt(entry -> -entry.attributes.tos())
          .thenComparingInt(StoredRoute::distance)
          .thenComparingLong(entry -> entry.attributes.metric())
          .thenComparing(StoredRoute::source)
          .thenComparingInt(entry -> -entry.generation);

  static StoredRoute of(
      Source source,
      int sourceDistance,
      RouteAttributes route,
      @Nullable GroupId group,
      int generation) {
    int distance =
        route.distance() == RouteAttributes.SOURCE_DISTANCE ? sourceDistance : route.distance();
    return new StoredRoute(source, route, distance, group, generation, false);
  }

  /** {@return a static route. Those are never stale} */
  public static StoredRoute ofStatic(Source source, RouteAttributes route) {
    return of(source, source.defaultDistance, route, null, 0);
  }

  /** {@return the static ones among these routes} */
  static List<StoredRoute> staticOnes(List<StoredRoute> entries) {
    return entries.isEmpty() || (entries.size() == 1 && entries.getFirst().source.isStatic())
        ? entries
        : entries.stream().filter(entry -> entry.source.isStatic()).toList();
  }

  /** {@return whether a packet with this DSCP may use the route} */
  public boolean matches(int dscp) {
    return attributes.tos() == 0 || attributes.tos() == dscp << 2;
  }

  /** {@return whether two routes of a prefix have the same tos, metric and distance} */
  public boolean ties(StoredRoute other) {
    return attributes.tos() == other.attributes.tos()
        && attributes.metric() == other.attributes.metric()
        && distance == other.distance;
  }

  /** A daemon's distance may change with the config, so it is no part of its routes' keys. */
  boolean hasKeyOf(StoredRoute other) {
    return source == other.source
        && attributes.tos() == other.attributes.tos()
        && attributes.metric() == other.attributes.metric()
        && (!source.isStatic() || distance == other.distance);
  }

  boolean isRouteOf(StoredRoute other) {
    return source == other.source
        && attributes.equals(other.attributes)
        && Objects.equals(group, other.group);
  }

  /** {@return whether both have one type, and the same group or next hops in any order} */
  boolean forwardsAs(StoredRoute other) {
    return Objects.equals(group, other.group)
        && attributes.type() == other.attributes.type()
        && attributes.nextHops().size() == other.attributes.nextHops().size()
        && other.attributes.nextHops().containsAll(attributes.nextHops());
  }

  /** {@return whether both use groups of one source, but from different senders} */
  boolean hasOtherSender(StoredRoute other) {
    return source == other.source
        && group != null
        && other.group != null
        && group.sender() != other.group.sender();
  }

  StoredRoute withAttributes(RouteAttributes attributes) {
    return of(source, distance, attributes, group, generation);
  }

  StoredRoute withHidden(boolean hidden) {
    return new StoredRoute(source, attributes, distance, group, generation, hidden);
  }

  RouteNextHops nextHops() {
    return RouteNextHops.of(attributes, group);
  }
}
