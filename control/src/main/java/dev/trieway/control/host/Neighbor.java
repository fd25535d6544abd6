package dev.trieway.control.host;

import dev.trieway.fib.Address;
import java.util.Comparator;

/** An address on the link of a port. */
record Neighbor(String port, Address address) {
  static final Comparator<Neighbor> ORDER =
      Comparator.comparing(Neighbor::port).thenComparing(Neighbor::address);

  @Override
  public String toString() {
    return address + " on " + port;
  }
}
