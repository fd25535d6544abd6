package dev.trieway.fib;

import dev.trieway.fib.rib.KeyBits;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The one parser and printer of addresses and prefixes. Where a method is told to {@code explain},
 * bad text makes it throw with the cause. Otherwise it returns null or {@link #BAD}.
 */
final class AddressText {
  static final long BAD = -1;

  private static final int GROUPS = 8;
  private static final int LONGEST_QUOTE = 60;
  private static final byte[] HEX_DIGITS = new byte[0x80];

  static {
    for (int c = 0; c < HEX_DIGITS.length; c++) {
      HEX_DIGITS[c] = (byte) Character.digit(c, 16);
    }
  }

  private AddressText() {}

  static Address parseAddress(String text) {
    Address address = address(text, text.length(), false);
    if (address != null) {
      return address;
    } else if (text.indexOf('/') >= 0) {
      throw malformed(text, "an address", "it has a length");
    }
    return explained(text, text.length());
  }

  static Prefix parsePrefix(String text) {
    int slash = text.indexOf('/');
    if (slash < 0) {
      return Prefix.host(parseAddress(text));
    }
    Address address = address(text, slash, false);
    address = address != null ? address : explained(text, slash);
    return new Prefix(
        address, decimal(text, slash + 1, text.length(), address.family().bits(), "the length"));
  }

  /** Parses bad text again, to throw an exception that says what is wrong with it. */
  private static Address explained(String text, int end) {
    int colon = text.lastIndexOf(':', end - 1);
    if (colon > 0
        && (text.charAt(colon - 1) == ']' || text.indexOf(':') == colon)
        && address(text, colon, false) != null) {
      throw malformed(text, "it has a port; give " + text.substring(0, colon) + " alone");
    }
    return Objects.requireNonNull(address(text, end, true));
  }

  /** An IPv6 address may stand in brackets, and may have a zone, which is ignored. */
  static @Nullable Address address(String text, int end, boolean explain) {
    long bits = ipv4(text, 0, end, explain && text.lastIndexOf(':', end - 1) < 0);
    if (bits != BAD) {
      return Address.ipv4((int) bits);
    }
    int start = end > 1 && text.charAt(0) == '[' && text.charAt(end - 1) == ']' ? 1 : 0;
    int stop = end - start;
    int percent = text.indexOf('%');
    boolean hasZone = percent >= 0 && percent < stop && isZone(text, percent + 1, stop);
    return ipv6(text, start, hasZone ? percent : stop, explain);
  }

  /** An interface's number or name. */
  private static boolean isZone(String text, int start, int end) {
    return start < end
        && text.substring(start, end)
            .chars()
            .allMatch(c -> c < 0x80 && (Character.isLetterOrDigit(c) || "._-".indexOf(c) >= 0));
  }

  /** {@return the 32 bits, without a sign} */
  static long ipv4(String text, int start, int end, boolean explain) {
    long bits = 0;
    int at = start;
    for (int octet = 0; octet < 4; octet++) {
      int first = at;
      int value = 0;
      for (; at < end && (char) (text.charAt(at) - '0') <= 9; at++) {
        value = value * 10 + text.charAt(at) - '0';
      }
      boolean isEnded = octet == 3 ? at == end : at < end && text.charAt(at) == '.';
      int digits = at - first;
      if (!isEnded || digits == 0 || digits > 3 || value > 255 || isPadded(value, digits)) {
        if (explain) {
          explainOctet(text, first, end, octet == 3);
        }
        return BAD;
      }
      bits = bits << 8 | value;
      at++;
    }
    return bits;
  }

  /** Whether a number of up to three digits has a leading zero. The test is branch-free. */
  private static boolean isPadded(int value, int digits) {
    return value < (0x640a_0000 >>> (digits * Byte.SIZE) & 0xff);
  }

  private static void explainOctet(String text, int start, int end, boolean isLast) {
    int dot = text.indexOf('.', start);
    if ((dot < 0 || dot >= end) != isLast) {
      throw malformed(text, "an IPv4 address is four numbers with dots between them");
    }
    decimal(text, start, isLast ? end : dot, 255, "an octet");
  }

  private static int decimal(String text, int start, int end, int max, String what) {
    int value = 0;
    for (int i = start; i < end && value <= max; i++) {
      int digit = text.charAt(i) - '0';
      value = digit < 0 || digit > 9 ? Integer.MAX_VALUE : value * 10 + digit;
    }
    if (start == end || value > max) {
      throw malformed(text, what + " must be a number from 0 to " + max);
    }
    if (end - start > 1 && text.charAt(start) == '0') {
      throw malformed(text, what + " has a leading zero, which some programs read as octal");
    }
    return value;
  }

  /** Groups are shifted in from the right. At '::' those so far move to the top, to stay there. */
  private static @Nullable Address ipv6(String text, int start, int end, boolean explain) {
    long headHigh = 0;
    long headLow = 0;
    long high = 0;
    long low = 0;
    int groups = 0;
    boolean hasGap = end - start >= 2 && text.startsWith("::", start);
    int at = hasGap ? start + 2 : start;
    while (at < end) {
      int first = at;
      long value = 0;
      for (int digit; at < end && (digit = hexDigit(text.charAt(at))) >= 0; at++) {
        value = value << 4 | digit;
      }
      boolean isDotted = at < end && text.charAt(at) == '.';
      groups += isDotted ? 2 : 1;
      if (groups > GROUPS) {
        return refuse(text, explain, "an IPv6 address has at most eight groups");
      } else if (isDotted) {
        value = ipv4(text, first, end, explain);
        at = end;
        if (value == BAD) {
          return null;
        }
      } else if (at == first
          || at - first > 4
          || (at < end && (text.charAt(at) != ':' || at + 1 == end))) {
        return refuse(text, explain, "an IPv6 group is one to four hexadecimal digits");
      }
      int bits = isDotted ? Integer.SIZE : Short.SIZE;
      high = high << bits | low >>> -bits;
      low = low << bits | value;
      if (++at < end && text.charAt(at) == ':' && !hasGap) {
        for (int missing = groups; missing < GROUPS; missing++) {
          high = high << Short.SIZE | low >>> -Short.SIZE;
          low <<= Short.SIZE;
        }
        headHigh = high;
        headLow = low;
        high = 0;
        low = 0;
        hasGap = true;
        at++;
      }
    }
    if (hasGap == (groups == GROUPS)) {
      return refuse(
          text,
          explain,
          hasGap
              ? "an IPv6 address with '::' has at most seven groups"
              : "an IPv6 address without '::' has eight groups");
    }
    return Address.ipv6(headHigh | high, headLow | low);
  }

  private static int hexDigit(char c) {
    return c < HEX_DIGITS.length ? HEX_DIGITS[c] : -1;
  }

  private static @Nullable Address refuse(String text, boolean explain, String cause) {
    if (explain) {
      throw malformed(text, cause);
    }
    return null;
  }

  private static IllegalArgumentException malformed(String text, String cause) {
    return malformed(text, text.indexOf('/') < 0 ? "an address" : "a prefix", cause);
  }

  /** The message quotes the text in printable ASCII, so that it is safe to show anywhere. */
  private static IllegalArgumentException malformed(String text, String kind, String cause) {
    StringBuilder message = new StringBuilder("'");
    for (int i = 0; i < Math.min(text.length(), LONGEST_QUOTE); i++) {
      char c = text.charAt(i);
      message.append(c >= ' ' && c <= '~' ? String.valueOf(c) : "\\u%04x".formatted((int) c));
    }
    message.append(text.length() > LONGEST_QUOTE ? "...'" : "'");
    message.append(" is not ").append(kind).append(": ");
    return new IllegalArgumentException(message.append(cause).toString());
  }

  static String format(Address address) {
    if (address.family() == Family.IPV4) {
      return dotted(address.toInt());
    }
    if (KeyBits.isMapped(address.high(), address.low())) {
      return "::ffff:" + dotted((int) address.low());
    }
    // RFC 5952 section 4.2: '::' stands for the first longest run of two or more zero groups.
    int gap = -1;
    int gapLength = 1;
    int run = 0;
    for (int i = 0; i < GROUPS; i++) {
      run = groupAt(address, i) == 0 ? run + 1 : 0;
      if (run > gapLength) {
        gapLength = run;
        gap = i + 1 - run;
      }
    }
    StringBuilder text = new StringBuilder(5 * GROUPS);
    if (gap < 0) {
      return appendGroups(text, address, 0, GROUPS).toString();
    }
    appendGroups(text, address, 0, gap).append("::");
    return appendGroups(text, address, gap + gapLength, GROUPS).toString();
  }

  private static StringBuilder appendGroups(StringBuilder text, Address address, int from, int to) {
    for (int i = from; i < to; i++) {
      if (i > from) {
        text.append(':');
      }
      int group = groupAt(address, i);
      for (int shift = (31 - Integer.numberOfLeadingZeros(group | 1)) & ~3;
          shift >= 0;
          shift -= 4) {
        text.append(Character.forDigit(group >> shift & 15, 16));
      }
    }
    return text;
  }

  private static int groupAt(Address address, int index) {
    long half = index < 4 ? address.high() : address.low();
    return (int) ((half << (index % 4 * 16)) >>> -16);
  }

  private static String dotted(int bits) {
    return (bits >>> 24) + "." + (bits >> 16 & 255) + "." + (bits >> 8 & 255) + "." + (bits & 255);
  }
}
