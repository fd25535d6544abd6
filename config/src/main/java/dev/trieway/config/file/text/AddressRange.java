package dev.trieway.config.file.text;

import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.AddressParser;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.math.BigInteger;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The two ends of a range as a file gives them. They may be in the wrong order, or of two families.
 */
public record AddressRange(Address first, Address last) {
  private static final Prefix IPV4_MAPPED = Prefix.parse("::ffff:0:0/96");

  /** Reads two addresses, or two decimal numbers as IP2Location and Tor write them. */
  public static AddressRange parse(String first, String last) {
    if (!Cells.isNumber(first) || !Cells.isNumber(last)) {
      return new AddressRange(AddressParser.address(first), AddressParser.address(last));
    }
    Address from = number(first);
    Address to = number(last);
    boolean small = (from.high() | to.high() | (from.low() | to.low()) >>> Integer.SIZE) == 0;
    return small || (IPV4_MAPPED.contains(from) && IPV4_MAPPED.contains(to))
        ? new AddressRange(Address.ipv4((int) from.low()), Address.ipv4((int) to.low()))
        : new AddressRange(from, to);
  }

  /** {@return the range written as FIRST-LAST, or null if the text is anything else} */
  static @Nullable AddressRange dashed(String text) {
    int dash = text.indexOf('-');
    if (dash < 0) {
      return null;
    }
    String first = Cells.trim(text.substring(0, dash));
    String last = Cells.trim(text.substring(dash + 1));
    return RouteGrammar.looksLikeAddress(first) && RouteGrammar.looksLikeAddress(last)
        ? new AddressRange(AddressParser.address(first), AddressParser.address(last))
        : null;
  }

  public List<Prefix> prefixes() {
    return Prefix.ofRange(first, last);
  }

  public boolean ascends() {
    return first.family() == last.family() && first.compareTo(last) <= 0;
  }

  /** {@return whether the ends have this many first bits in common} */
  public boolean isWithin(int length) {
    return Prefix.covering(first, length).contains(last);
  }

  /** {@return whether it is made of whole blocks of this many bits} */
  public boolean isAligned(int bits) {
    int length = first.family().bits() - bits;
    return Prefix.covering(first, length).address().equals(first)
        && Prefix.covering(last, length).last().equals(last);
  }

  /**
   * {@return whether it ascends within a /8, and starts or ends on the boundary of a block of 256
   * addresses}
   */
  public boolean hasAlignedEnd() {
    int length = first.family().bits() - Byte.SIZE;
    return ascends()
        && isWithin(8)
        && (Prefix.covering(first, length).address().equals(first)
            || Prefix.covering(last, length).last().equals(last));
  }

  private static Address number(String digits) {
    BigInteger value = digits.length() < 40 ? new BigInteger(digits) : null;
    if (value == null || value.bitLength() > 128) {
      throw new IllegalArgumentException(Terminal.quote(digits) + " is too large for an address");
    }
    return Address.ipv6(value.shiftRight(Long.SIZE).longValue(), value.longValue());
  }
}
