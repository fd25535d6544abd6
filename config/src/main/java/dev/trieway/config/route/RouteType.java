package dev.trieway.config.route;

import java.util.Locale;

/** What a route does with a packet. */
public enum RouteType {
  /** Sends it to a next hop. */
  UNICAST,
  /** Sends it straight to its destination, which is on the network of one of a port's addresses. */
  CONNECTED,
  /** Delivers it to this host. */
  LOCAL,
  /** Drops it in silence. */
  BLACKHOLE,
  /** Drops it, and answers "unreachable". */
  UNREACHABLE,
  /** Drops it, and answers "administratively prohibited". */
  PROHIBIT;

  public boolean discards() {
    return this == BLACKHOLE || this == UNREACHABLE || this == PROHIBIT;
  }

  /** {@return the word in the route grammar} */
  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
