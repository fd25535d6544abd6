package dev.trieway.control.routing.nexthop;

import dev.trieway.fib.Address;

/** A neighbour on a port's link. */
public record Gateway(String port, Address address) {}
