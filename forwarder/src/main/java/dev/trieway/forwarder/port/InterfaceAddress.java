package dev.trieway.forwarder.port;

import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;

/** One of the router's own addresses, and the subnet that it lies in. */
public record InterfaceAddress(Address address, Prefix subnet) {
  public InterfaceAddress(Address address, int prefixLength) {
    this(address, Prefix.covering(address, prefixLength));
  }

  /** {@return the length of the subnet's prefix} */
  public int length() {
    return subnet.length();
  }

  @Override
  public String toString() {
    return address + "/" + subnet.length();
  }
}
