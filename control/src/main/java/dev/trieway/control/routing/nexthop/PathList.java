package dev.trieway.control.routing.nexthop;

import dev.trieway.config.route.NextHop;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The next hops of a prefix's routes, best first, and the paths that they resolve to. Prefixes with
 * the same next hops share one.
 */
public final class PathList {
  final List<RouteNextHops> routes;

  /** The list is dropped when its last user releases it. */
  final Set<User> users = HashSet.newHashSet(2);

  /** What forwards now, then what would if all of that died, and so on. Empty while it is dead. */
  List<Resolution> stages = List.of();

  /** The port that all its paths use, or null if they use several or it ends in a discard. */
  @Nullable String port;

  /**
   * Whether it has a {@link #port}, and either has a live path or that port is down. See {@link
   * FallbackChains}.
   */
  boolean maySkip;

  /** How many of its chains skip covers. */
  int skippingChains;

  /** Whether a chain kept a cover on its port only because {@link #maySkip} was false. */
  boolean missedSkip;

  /**
   * If it has no live path but has gateways that do not answer, the stages through those. Otherwise
   * empty. Some gateways ignore ARP and still forward, so they are better than a drop.
   */
  List<Resolution> lastResort = List.of();

  /** Every port and gateway that its routes lead to, dead or alive. */
  Set<NextHop> nextHops = Set.of();

  boolean queued;
  Set<Object> dependencies = Set.of();

  /** Something that holds a path list. */
  public interface User {
    /** The list forwards differently. */
    default void resolved() {}

    /**
     * The list's prefixes need other chains.
     *
     * @param moved whether its port is another, so that every prefix under them may need one too
     */
    default void chainsOutdated(boolean moved) {}
  }

  PathList(List<RouteNextHops> routes) {
    this.routes = routes;
  }
}
