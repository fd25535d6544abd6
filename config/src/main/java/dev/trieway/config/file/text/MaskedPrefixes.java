package dev.trieway.config.file.text;

import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.AddressParser;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.RouteNumbers;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;

/** Prefixes that are written as an address and a netmask, or an address and a length. */
public final class MaskedPrefixes {
  private MaskedPrefixes() {}

  /** {@return the prefix of an address with a netmask, a length, or a slash and a length} */
  static Prefix of(String addressText, String maskOrLength) {
    Address address = AddressParser.address(addressText);
    if (!RouteGrammar.looksLikeAddress(maskOrLength)) {
      String length = maskOrLength.startsWith("/") ? maskOrLength.substring(1) : maskOrLength;
      return new Prefix(
          address, (int) RouteNumbers.parse("the length", length, 0, address.family().bits()));
    }
    Address mask = AddressParser.address(maskOrLength);
    if (mask.family() != address.family() || !isMask(mask)) {
      throw new IllegalArgumentException(
          Terminal.quote(maskOrLength)
              + " is not a netmask for "
              + address
              + ", which is all ones and then all zeros; write ADDRESS/LENGTH, or FIRST-LAST for a range");
    }
    return new Prefix(address, ones(mask));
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

  public static boolean isMask(Address mask) {
    return Prefix.covering(mask, ones(mask)).address().equals(mask);
  }

  public static int ones(Address mask) {
    return Long.bitCount(mask.high()) + Long.bitCount(mask.low());
  }
}
