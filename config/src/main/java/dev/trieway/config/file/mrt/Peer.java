package dev.trieway.config.file.mrt;

import dev.trieway.fib.Address;

/** A BGP speaker from which paths were learned. */
record Peer(Address address, long as) {
  @Override
  public String toString() {
    return address + " (AS" + as + ")";
  }
}
