package dev.trieway.config.route;

import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;

/**
 * Reads the addresses and prefixes of routes, rules and settings. It refuses a zone, as in {@code
 * fe80::1%eth0}. The library ignores zones, which would make a rule for one link apply to all.
 */
public final class AddressParser {
  private AddressParser() {}

  public static Address address(String text) {
    return checked(Address.parse(text), text);
  }

  public static Prefix prefix(String text) {
    return checked(Prefix.parse(text), text);
  }

  private static <T> T checked(T parsed, String text) {
    if (text.indexOf('%') >= 0) {
      throw new IllegalArgumentException("'" + text + "' has a zone, which has no meaning here");
    }
    return parsed;
  }
}
