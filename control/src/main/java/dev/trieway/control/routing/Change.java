package dev.trieway.control.routing;

import dev.trieway.config.route.Route;
import dev.trieway.control.routing.nexthop.GroupId;
import org.jspecify.annotations.Nullable;

/**
 * A change to one route of a source. {@link PrefixRoutes} makes it.
 *
 * <p>A route's key is its source, table, prefix, tos and metric; for a static route, the distance
 * too. Several routes may have one key, and are then tried in their order, as in Linux.
 *
 * @param group where the route's next hops are defined, if it has none of its own
 */
public record Change(Op op, Route route, @Nullable GroupId group) {
  /**
   * What to do. Those named after Linux follow its notifications, which do not always say which of
   * several routes with one key they mean. Such a change is <em>ambiguous</em>, and does nothing.
   */
  public enum Op {
    /** Replaces the first route with this key, or adds the route. */
    PUT,
    /**
     * The same, unless a route of the prefix uses a group from another sender. So the route of a
     * lost FPM connection forwards until the new route's group has come.
     */
    PUT_UNLESS_HELD,
    /** Adds the route after those with its key. An equal route only stops being stale. */
    APPEND,
    /** Deletes the first route with this key. */
    DELETE,
    /** Deletes the route with this key and these next hops, or these members of an IPv6 route. */
    DELETE_EXACT,
    /** Adds the route, or members to an IPv6 multipath route. The route may be there already. */
    LINUX_ADDED,
    /** Adds the route, and is ambiguous if any other has its key, even an equal one. */
    LINUX_ADDED_FIRST,
    /** Replaces the only route with this key, or adds the route. */
    LINUX_REPLACED,
    /** Deletes the only route with this key, which Linux has replaced with a dead one. */
    LINUX_REPLACED_BY_DEAD;

    boolean deletes() {
      return this == DELETE || this == DELETE_EXACT || this == LINUX_REPLACED_BY_DEAD;
    }
  }

  public static Change put(Route route) {
    return new Change(Op.PUT, route, null);
  }

  public static Change append(Route route) {
    return new Change(Op.APPEND, route, null);
  }

  public static Change delete(Route key) {
    return new Change(Op.DELETE, key, null);
  }
}
