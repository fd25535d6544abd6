package dev.trieway.control.source;

import java.util.Locale;

/** Why a route or a next-hop object is not installed. */
enum Refusal {
  MPLS("Trieway switches no MPLS labels"),
  ENCAPSULATION("it pushes MPLS labels or enters a tunnel"),
  SOURCE_SPECIFIC("it selects on the source address"),
  ROUTE_TYPE("Trieway has no routes of its type"),
  TOS("its tos has ECN bits"),
  NO_PORT("no next hop is on a port"),
  BAD_GATEWAY("its gateway cannot be a neighbour"),
  TOO_MANY_NEXT_HOPS("it is over the limit on next hops"),
  // Beside Linux alone
  MULTIPATH("not all of its next hops are on ports"),
  OWN_LIMIT("it has an MTU or a lifetime of its own"),
  SELECTIVE("its prefix has a route for some sources or one tos"),
  FOR_HOST("its addresses are the host's own"),
  TIED("Linux chooses among several routes of its prefix and metric"),
  TABLE_FULL("the table is full");

  final String cause;

  Refusal(String cause) {
    this.cause = cause;
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
