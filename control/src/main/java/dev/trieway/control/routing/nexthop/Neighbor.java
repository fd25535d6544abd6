package dev.trieway.control.routing.nexthop;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.ip.MacAddress;

/** A neighbour whose MAC address is known, from the config if {@code isStatic}, else from Linux. */
public record Neighbor(String port, Address address, MacAddress mac, boolean isStatic) {}
