package dev.trieway.config;

import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.Numbers;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;

/** One of a port's own addresses, and the length of its network. */
public record PortAddress(Address address, int length) {
  /**
   * {@return the address written as ADDRESS/LENGTH}
   *
   * @throws IllegalArgumentException with the cause, for anything else
   */
  public static PortAddress parse(String text) {
    int slash = text.indexOf('/');
    Address address = Address.parse(slash < 0 ? text : text.substring(0, slash));
    if (slash < 0) {
      throw new IllegalArgumentException(
          Terminal.quote(text) + " lacks the length of its network: write ADDRESS/LENGTH");
    }
    long length =
        Numbers.parse("the length", text.substring(slash + 1), 1, address.family().bits());
    return new PortAddress(address, (int) length);
  }

  public Prefix network() {
    return Prefix.covering(address, length);
  }

  @Override
  public String toString() {
    return address + "/" + length;
  }
}
