package dev.trieway.config.route;

import dev.trieway.fib.Prefix;

/**
 * A route from a file, with the details whose meaning depends on the file's other routes.
 *
 * @param familyIsUnknown whether it is a {@code default} that shows no family, and is provisionally
 *     IPv4
 */
public record PrintedRoute(Route route, Preference preference, boolean familyIsUnknown) {
  /** The {@code pref} of RFC 4191, by which Linux chooses among IPv6 routes of one metric. */
  public enum Preference {
    HIGH(0),
    MEDIUM(1),
    UNSTATED(1),
    LOW(2);

    private final int rank;

    Preference(int rank) {
      this.rank = rank;
    }

    /** {@return a number that is lowest for the route that wins} */
    public int rank() {
      return rank;
    }

    /** {@code ip -N} prints the two bits of the router advertisement. */
    static Preference of(String word) {
      return switch (Keywords.fold(word)) {
        case "high", "1" -> HIGH;
        case "low", "3" -> LOW;
        default -> MEDIUM;
      };
    }
  }

  public static PrintedRoute of(Route route) {
    return new PrintedRoute(route, Preference.UNSTATED, false);
  }

  /** {@return the same for another prefix} */
  public PrintedRoute at(Prefix prefix) {
    return new PrintedRoute(new Route(prefix, route.attributes()), preference, false);
  }
}
