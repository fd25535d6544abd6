package dev.trieway.config.route;

import dev.trieway.fib.Family;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Reads a route in the grammar of {@code ip route}, as it is typed and as it is printed.
 *
 * <pre>
 * ROUTE := [TYPE] PREFIX|default [TARGET | HOP] {tos T | dscp N | metric N | distance N | table N}
 *          {nexthop HOP} [backup HOP]
 * HOP   := [via [inet|inet6] GATEWAY] [dev PORT] [weight N] [onlink]
 * </pre>
 *
 * <p>Every method throws {@link IllegalArgumentException} with a cause that is fit for the user.
 */
public final class RouteGrammar {
  private RouteGrammar() {}

  public static Route parse(String line) {
    return parseSpec(line).route();
  }

  public static Route parse(List<String> words) {
    return parseSpec(words, null, false).route();
  }

  public static RouteSpec parseSpec(String line) {
    return parseSpec(Tokenizer.split(line), null, false);
  }

  /**
   * Reads a route.
   *
   * @param family the family of {@code default}, if it is known from elsewhere ({@code ip -6})
   * @param keepSpelling whether to fill in {@link NextHop#spelling}
   */
  public static RouteSpec parseSpec(
      List<String> words, @Nullable Family family, boolean keepSpelling) {
    return new RouteParser(words, keepSpelling).route(family);
  }

  /** Reads a route as one of the lines that a host printed. */
  public static PrintedRoute parsePrinted(List<String> words, boolean keepSpelling) {
    return new RouteParser(words, keepSpelling).printed();
  }

  /** {@return the next hop in {@code [via] GATEWAY}, {@code dev PORT}, or both} */
  public static NextHop parseNextHop(List<String> words) {
    return new RouteParser(words, false).nextHop();
  }

  /** {@return whether the word is meant as an address, even a malformed one} */
  public static boolean looksLikeAddress(String word) {
    int dots = 0;
    int colons = 0;
    int digits = 0;
    int others = 0;
    for (int i = 0; i < word.length() && word.charAt(i) != '%'; i++) {
      char c = word.charAt(i);
      if (c == '.') {
        dots++;
      } else if (c == ':') {
        colons++;
      } else if (c >= '0' && c <= '9') {
        digits++;
      } else if (c != '/') {
        others++;
      }
    }
    // One dot is an AS number in asdot, and one colon a BGP community.
    return (colons >= 2 && (digits > 0 || word.contains("::")))
        || (dots >= 2 && digits > 0 && others <= (dots >= 3 ? 1 : 0));
  }

  /** {@code route} and old versions of {@code ip} print metrics from 2^31 up as negative. */
  public static String unsignedMetric(String metric) {
    return metric.matches("-[1-9]\\d{0,9}") && Long.parseLong(metric) >= Integer.MIN_VALUE
        ? Long.toString(Long.parseLong(metric) + (1L << Integer.SIZE))
        : metric;
  }
}
