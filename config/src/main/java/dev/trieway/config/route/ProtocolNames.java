package dev.trieway.config.route;

import dev.trieway.config.problem.Terminal;
import java.util.Locale;
import java.util.Map;

/** IP protocols as users name them. */
public final class ProtocolNames {
  /** What {@link #parse} takes, for help and messages. */
  public static final String CHOICES = "tcp, udp, icmp, icmpv6, sctp, gre, esp, or 0 to 255";

  private static final Map<String, Integer> NUMBERS =
      Map.of("icmp", 1, "tcp", 6, "udp", 17, "gre", 47, "esp", 50, "icmpv6", 58, "sctp", 132);

  private ProtocolNames() {}

  /**
   * {@return the number of a protocol}
   *
   * @throws IllegalArgumentException naming {@code what}, for an unknown one
   */
  public static int parse(String what, String text) {
    Integer named = NUMBERS.get(text.toLowerCase(Locale.ROOT).replace("ipv6-icmp", "icmpv6"));
    if (named != null) {
      return named;
    }
    if (!text.matches("0|[1-9]\\d{0,2}") || Integer.parseInt(text) > 255) {
      throw new IllegalArgumentException(what + " is " + CHOICES + ", not " + Terminal.quote(text));
    }
    return Integer.parseInt(text);
  }

  /** {@return a protocol's name, or else its number} */
  public static String name(int protocol) {
    return NUMBERS.entrySet().stream()
        .filter(entry -> entry.getValue() == protocol)
        .map(Map.Entry::getKey)
        .findAny()
        .orElse(String.valueOf(protocol));
  }
}
