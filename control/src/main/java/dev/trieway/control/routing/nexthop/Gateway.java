package dev.trieway.control.routing.nexthop;

import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;

/** A neighbour on a port's link. */
public record Gateway(String port, Address address) {
  private static final Prefix LINK_LOCAL = Prefix.parse("fe80::/10");

  /** {@return whether an address means nothing without a port} */
  public static boolean isLinkLocal(Address address) {
    return LINK_LOCAL.contains(address);
  }
}
