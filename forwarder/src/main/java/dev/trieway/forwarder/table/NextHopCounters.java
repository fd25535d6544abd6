package dev.trieway.forwarder.table;

import dev.trieway.fib.Address;
import org.jspecify.annotations.Nullable;

/**
 * The IP packets routed to one next hop since a route first used it.
 *
 * @param gateway null for destinations on the port's link
 */
public record NextHopCounters(String port, @Nullable Address gateway, long packets, long bytes) {}
