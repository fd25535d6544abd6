package dev.trieway.forwarder.loop;

import dev.trieway.fib.Address;

/** Whoever can find a neighbour's MAC address. */
@FunctionalInterface
public interface NeighborResolver {
  /** Asks for a neighbour. A worker calls, so it must not block. */
  void request(String port, Address address);
}
