package dev.trieway.forwarder;

import dev.trieway.fib.Address;

/** What the workers tell the control thread. */
public sealed interface WorkerEvent {
  /** Packets wait for this neighbour's MAC address. Repeated every second while they do. */
  record UnresolvedNeighbor(String port, Address address) implements WorkerEvent {}

  /** A port's driver gained or lost its peer. A port starts with carrier. */
  record Carrier(String port, boolean up) implements WorkerEvent {}
}
