package dev.trieway.control.base;

import dev.trieway.config.problem.Terminal;
import java.util.Locale;

/** IP protocols as users name them. */
public final class IpProtocols {
  /** What {@link #parse} takes, for help and messages. */
  public static final String CHOICES = "tcp, udp, icmp, icmpv6, sctp, gre, esp, or 0 to 255";

  private IpProtocols() {}

  /**
   * {@return the number of a protocol}
   *
   * @throws IllegalArgumentException naming {@code what}, for an unknown one
   */
  public static int parse(String what, String text) {
    return switch (text.toLowerCase(Locale.ROOT)) {
      case "icmp" -> 1;
      case "tcp" -> 6;
      case "udp" -> 17;
      case "gre" -> 47;
      case "esp" -> 50;
      case "icmpv6", "ipv6-icmp" -> 58;
      case "sctp" -> 132;
      default -> {
        if (!text.matches("0|[1-9]\\d{0,2}") || Integer.parseInt(text) > 255) {
          throw new IllegalArgumentException(
              what + " is " + CHOICES + ", not " + Terminal.quote(text));
        }
        yield Integer.parseInt(text);
      }
    };
  }
}
