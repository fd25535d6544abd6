package dev.trieway.forwarder.loop;

import dev.trieway.fib.Address;

/** Resolves a neighbour's MAC address for the workers. */
@FunctionalInterface
public interface NeighborResolver {
  /** Asks for a neighbour. A worker calls, so it must not block. */
  void request(String port, Address address);
}
