package dev.trieway.config.route;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import org.jspecify.annotations.Nullable;

/** Prints a route on one line, which {@link RouteGrammar} reads back as an equal route. */
public final class RoutePrinter {
  private RoutePrinter() {}

  /**
   * {@return the route with {@code proto SOURCE} in it unless that is null} The grammar skips it.
   */
  public static String print(Route route, @Nullable String source) {
    RouteAttributes attributes = route.attributes();
    Family family = route.prefix().family();
    StringBuilder text = new StringBuilder();
    if (attributes.type() != RouteType.UNICAST && attributes.type() != RouteType.CONNECTED) {
      text.append(attributes.type()).append(' ');
    }
    text.append(route.prefix());
    if (attributes.tos() != 0) {
      text.append(String.format(" tos 0x%02x", attributes.tos()));
    }
    boolean multipath = attributes.nextHops().size() > 1;
    if (attributes.nextHops().size() == 1) {
      append(text, attributes.nextHops().getFirst(), family, false);
    }
    if (attributes.label() != null) {
      text.append(" label ").append(Tokenizer.quoteIfNeeded(attributes.label()));
    }
    if (attributes.table() != TableIds.MAIN) {
      text.append(" table ").append(TableIds.name(attributes.table()));
    }
    if (attributes.type() == RouteType.CONNECTED) {
      text.append(" proto connected");
    } else if (source != null) {
      text.append(" proto ").append(source);
    }
    if (attributes.distance() != RouteAttributes.SOURCE_DISTANCE) {
      text.append(" distance ").append(attributes.distance());
    }
    if (attributes.metric() != 0) {
      text.append(" metric ").append(attributes.metric());
    }
    if (attributes.mtu() != 0) {
      text.append(" mtu ").append(attributes.mtu());
    }
    if (multipath) {
      attributes.nextHops().forEach(hop -> append(text.append(" nexthop"), hop, family, true));
    }
    if (attributes.backup() != null) {
      append(text.append(" backup"), attributes.backup(), family, false);
    }
    return text.toString();
  }

  static String print(NextHop hop) {
    return append(new StringBuilder(), hop, Family.IPV6, false).substring(1);
  }

  private static StringBuilder append(
      StringBuilder text, NextHop hop, Family family, boolean alwaysWeight) {
    Address gateway = hop.gateway();
    if (gateway != null) {
      boolean foreign = family == Family.IPV4 && gateway.family() == Family.IPV6;
      text.append(foreign ? " via inet6 " : " via ").append(gateway);
    }
    if (hop.dev() != null) {
      text.append(" dev ").append(Tokenizer.quoteIfNeeded(hop.dev()));
    }
    if (alwaysWeight || hop.weight() != 1) {
      text.append(" weight ").append(hop.weight());
    }
    return hop.onlink() ? text.append(" onlink") : text;
  }
}
