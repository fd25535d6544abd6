package dev.trieway.fib;

/** The one parser and printer of addresses and prefixes. */
final class AddressText {
  private static final int GROUPS = 8;
  private static final int LONGEST_QUOTE = 60;

  private AddressText() {}

  static Address parseAddress(String text) {
    if (text.indexOf('/') >= 0) {
      throw malformed(text, "an address", "it has a length");
    }
    return address(text, text.length());
  }

  static Prefix parsePrefix(String text) {
    int slash = text.indexOf('/');
    if (slash < 0) {
      return Prefix.host(parseAddress(text));
    }
    Address address = address(text, slash);
    return new Prefix(
        address, decimal(text, slash + 1, text.length(), address.family().bits(), "the length"));
  }

  private static Address address(String text, int end) {
    return text.indexOf(':', 0, end) >= 0 ? ipv6(text, end) : Address.ipv4(ipv4(text, 0, end));
  }

  private static int ipv4(String text, int start, int end) {
    int bits = 0;
    int at = start;
    for (int octet = 0; octet < 4; octet++) {
      int dot = text.indexOf('.', at, end);
      if ((dot < 0) != (octet == 3)) {
        throw malformed(text, "an IPv4 address is four numbers with dots between them");
      }
      int stop = dot < 0 ? end : dot;
      bits = bits << 8 | decimal(text, at, stop, 255, "an octet");
      at = stop + 1;
    }
    return bits;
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

  private static Address ipv6(String text, int end) {
    int[] groups = new int[GROUPS];
    int gap = text.indexOf("::", 0, end);
    if (gap < 0) {
      if (groups(text, 0, end, true, groups) != GROUPS) {
        throw malformed(text, "an IPv6 address without '::' has eight groups");
      }
    } else {
      int[] tail = new int[GROUPS];
      int before = groups(text, 0, gap, false, groups);
      int after = groups(text, gap + 2, end, true, tail);
      if (before + after >= GROUPS) {
        throw malformed(text, "an IPv6 address with '::' has at most seven groups");
      }
      System.arraycopy(tail, 0, groups, GROUPS - after, after);
    }
    long high = 0;
    long low = 0;
    for (int i = 0; i < GROUPS / 2; i++) {
      high = high << 16 | groups[i];
      low = low << 16 | groups[i + GROUPS / 2];
    }
    return Address.ipv6(high, low);
  }

  /** Reads groups with colons between them, and returns their number. */
  private static int groups(String text, int start, int end, boolean endsAddress, int[] groups) {
    int count = 0;
    int at = start;
    while (start < end && at <= end) {
      int colon = text.indexOf(':', at, end);
      int stop = colon < 0 ? end : colon;
      boolean dotted = endsAddress && colon < 0 && text.indexOf('.', at, end) >= 0;
      if (count + (dotted ? 2 : 1) > GROUPS) {
        throw malformed(text, "an IPv6 address has at most eight groups");
      }
      if (dotted) {
        int bits = ipv4(text, at, end);
        groups[count++] = bits >>> 16;
        groups[count++] = bits & 0xffff;
      } else {
        groups[count++] = group(text, at, stop);
      }
      at = stop + 1;
    }
    return count;
  }

  private static int group(String text, int start, int end) {
    boolean valid = end > start && end - start <= 4;
    int value = 0;
    for (int i = start; valid && i < end; i++) {
      char c = text.charAt(i);
      int digit = c < 0x80 ? Character.digit(c, 16) : -1;
      valid = digit >= 0;
      value = value << 4 | digit;
    }
    if (!valid) {
      throw malformed(text, "an IPv6 group is one to four hexadecimal digits");
    }
    return value;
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
    if (address.high() == 0 && address.low() >>> 32 == 0xffff) {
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
    StringBuilder text = new StringBuilder();
    if (gap < 0) {
      return appendGroups(text, address, 0, GROUPS).toString();
    }
    appendGroups(text, address, 0, gap).append("::");
    return appendGroups(text, address, gap + gapLength, GROUPS).toString();
  }

  private static StringBuilder appendGroups(StringBuilder text, Address address, int from, int to) {
    for (int i = from; i < to; i++) {
      text.append(i > from ? ":" : "").append(Integer.toHexString(groupAt(address, i)));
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
