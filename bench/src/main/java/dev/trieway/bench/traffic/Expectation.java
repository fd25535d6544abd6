package dev.trieway.bench.traffic;

/** What the thing under test must do to a packet, and how its choice of next hop shows. */
public enum Expectation {
  /** A peer that routes nothing: the packet comes back as it was. */
  UNROUTED,
  /** The TTL is one lower. All next hops look alike. */
  ROUTED,
  /** Routed, and addressed to its next hop's MAC. */
  ROUTED_BY_MAC,
  /** Routed, with even next hops on port 0 and odd ones on port 1. */
  ROUTED_BY_PORT
}
