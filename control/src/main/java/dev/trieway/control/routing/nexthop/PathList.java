package dev.trieway.control.routing.nexthop;

import dev.trieway.config.route.NextHop;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The ways of a prefix's routes, best first, and what they come to. Prefixes with the same ways
 * share one.
 */
public final class PathList {
  final List<RouteNextHops> ways;

  /** The list lasts as long as it has any. */
  final Set<User> users = HashSet.newHashSet(2);

  /** What forwards now, then what would if all of that died, and so on. Empty while it is dead. */
  List<Resolution> stages = List.of();

  /** The port whose death alone would kill it, if there is one. */
  @Nullable String port;

  /** Whether it lives, or is dead because its {@link #port} is. See {@link FallbackChains}. */
  boolean maySkip;

  /** How many of its chains skip covers, and whether one would if it might. */
  int skippers;

  boolean wouldSkip;

  /**
   * Its stages if silent gateways counted as alive, while they are all that it could forward by.
   * Otherwise empty. Some gateways ignore ARP and still forward, so they are better than a drop.
   */
  List<Resolution> lastResort = List.of();

  /** Every port and gateway that its ways lead to, dead or alive. */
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

  PathList(List<RouteNextHops> ways) {
    this.ways = ways;
  }

  /** {@return the best way} */
  public RouteNextHops best() {
    return ways.getFirst();
  }
}
