package dev.trieway.config.file.text;

import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.AddressParser;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.RouteNumbers;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;

/** Prefixes that are written as an address and a netmask, or an address and a length. */
public final class MaskedPrefixes {
  private MaskedPrefixes() {}

  /** {@return the prefix of an address with a netmask, a length, or a slash and a length} */
  static Prefix of(String addressText, String maskOrLength) {
    Address address = AddressParser.address(addressText);
    return new Prefix(
        address,
        lengthOf(
            address,
            maskOrLength.startsWith("/") ? maskOrLength.substring(1) : maskOrLength,
            false));
  }

  /**
   * {@return the prefix length that a number or a netmask gives to an address}
   *
   * @param allowsWildcard whether the mask may be inverted, as in Cisco's access lists
   */
  public static int lengthOf(Address address, String maskOrLength, boolean allowsWildcard) {
    if (!RouteGrammar.looksLikeAddress(maskOrLength)) {
      return (int) RouteNumbers.parse("the length", maskOrLength, 0, address.family().bits());
    }
    Address mask = AddressParser.address(maskOrLength);
    // As a wildcard, 0.0.0.0 means one host. Only after the address 0.0.0.0 is it a netmask.
    if (allowsWildcard
        && mask.family() == Family.IPV4
        && mask.toInt() >= 0
        && (address.high() | mask.high()) != 0) {
      mask = Address.ipv4(~mask.toInt());
    }
    if (mask.family() != address.family() || !isMask(mask)) {
      throw new IllegalArgumentException(
          Terminal.quote(maskOrLength)
              + " is not a netmask for "
              + address
              + ", which is all ones and then all zeros; write ADDRESS/LENGTH, or FIRST-LAST for a range");
    }
    return ones(mask);
  }

  /** {@return ADDRESS/LENGTH for ADDRESS/NETMASK, and any other text as it is} */
  static String withLength(String text) {
    int slash = text.indexOf('/');
    return slash > 0
            && text.indexOf('.', slash) > 0
            && RouteGrammar.looksLikeAddress(text.substring(slash + 1))
        ? of(text.substring(0, slash), text.substring(slash + 1)).toString()
        : text;
  }

  /**
   * {@return whether the word after a bare address is its netmask or length, and not its target}
   *
   * @param more whether a third column follows that is no keyword
   */
  static boolean isMaskOrLength(String word, boolean more) {
    if (!RouteGrammar.looksLikeAddress(word)) {
      return word.startsWith("/") || (Cells.isNumber(word) && (more || word.length() <= 3));
    }
    return more
        || word.startsWith("255.")
        || word.startsWith("0.")
        || (!word.contains("%") && isMask(AddressParser.address(word)));
  }

  static boolean isMask(Address mask) {
    return Prefix.covering(mask, ones(mask)).address().equals(mask);
  }

  static int ones(Address mask) {
    return Long.bitCount(mask.high()) + Long.bitCount(mask.low());
  }
}
