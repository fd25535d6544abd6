package dev.trieway.control.routing.nexthop;

import dev.trieway.fib.Address;
import java.util.List;

/** Finds the routes that a recursive next hop may resolve through. */
@FunctionalInterface
public interface Covers {
  /** {@return the ways of the routes that cover an address, best first} No default, and no tos. */
  List<RouteNextHops> waysTo(int table, Address address);
}
