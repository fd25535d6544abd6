package dev.trieway.config.route;

import dev.trieway.config.problem.Terminal;
import java.util.Locale;

/** The numbers of the route grammar. */
public final class RouteNumbers {
  private RouteNumbers() {}

  /**
   * {@return a decimal number}
   *
   * @throws IllegalArgumentException naming {@code what}, if it is anything else or out of range
   */
  public static long parse(String what, String text, long min, long max) {
    long value = digits(text, 10);
    if (value < min || value > max) {
      throw new IllegalArgumentException(
          what + " is a number from " + min + " to " + max + ", not " + Terminal.quote(text));
    }
    if (text.length() > 1 && text.charAt(0) == '0') {
      throw new IllegalArgumentException(
          what + " " + text + " has a leading zero, which some programs read as octal");
    }
    return value;
  }

  /**
   * {@return the byte for {@code tos}} As in {@code ip route}, that is hexadecimal with or without
   * {@code 0x}, or a name from iproute2's rt_dsfield.
   */
  public static int tos(String text) {
    String word = text.toLowerCase(Locale.ROOT);
    if (word.matches("cs[0-7]")) {
      return (word.charAt(2) - '0') << 5;
    }
    if (word.matches("af[1-4][1-3]")) {
      return (word.charAt(2) - '0') << 5 | (word.charAt(3) - '0') << 3;
    }
    long value =
        switch (word) {
          case "default" -> 0;
          case "le", "reliability" -> 0x04;
          case "throughput" -> 0x08;
          case "lowdelay" -> 0x10;
          case "voice-admit" -> 0xb0;
          case "ef" -> 0xb8;
          default -> digits(word.startsWith("0x") ? word.substring(2) : word, 16);
        };
    if (value < 0 || value > 0xff || (value & 3) != 0) {
      throw new IllegalArgumentException(
          "tos is a hexadecimal byte with its two ECN bits clear, such as 0xb8, or a name such as"
              + " EF, not "
              + Terminal.quote(text)
              + "; 'dscp N' takes a decimal DSCP");
    }
    return (int) value;
  }

  /** Returns -1 for anything but one to twelve ASCII digits. */
  private static long digits(String text, int radix) {
    if (text.isEmpty() || text.length() > 12) {
      return -1;
    }
    long value = 0;
    for (int i = 0; i < text.length(); i++) {
      int digit = text.charAt(i) < 0x80 ? Character.digit(text.charAt(i), radix) : -1;
      if (digit < 0) {
        return -1;
      }
      value = value * radix + digit;
    }
    return value;
  }
}
