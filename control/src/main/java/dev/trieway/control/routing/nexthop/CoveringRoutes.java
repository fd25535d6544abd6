package dev.trieway.control.routing.nexthop;

import dev.trieway.fib.Address;
import java.util.List;

/** Finds the routes that a recursive next hop may resolve through. */
@FunctionalInterface
public interface CoveringRoutes {
  /**
   * {@return the routes that cover an address, best first} Default routes and those with a tos are
   * left out.
   */
  List<RouteNextHops> routesTo(int table, Address address);
}
