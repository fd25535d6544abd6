package dev.trieway.bench.traffic;

/** What the side under test must do to a packet. */
public enum Expectation {
  /** A peer that routes nothing: the packet comes back as it was. */
  UNROUTED,
  /** The TTL is one lower. The next hop is not checked. */
  ROUTED,
  /** Routed, and addressed to its next hop's MAC. */
  ROUTED_BY_MAC
}
