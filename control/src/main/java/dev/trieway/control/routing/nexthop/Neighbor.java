package dev.trieway.control.routing.nexthop;

import dev.trieway.config.Mac;
import dev.trieway.fib.Address;

/** A neighbour whose MAC address is known, from the config if {@code isStatic}, else from Linux. */
public record Neighbor(String port, Address address, Mac mac, boolean isStatic) {}
