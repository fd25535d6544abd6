package dev.trieway.config;

import dev.trieway.config.problem.Suggestions;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;

/** Checks that a router with these ports can use a route. Any thread may call it. */
public final class RouteChecks {
  private static final List<Prefix> NEVER_GATEWAYS =
      List.of(
          Prefix.parse("0.0.0.0/32"),
          Prefix.parse("224.0.0.0/4"),
          Prefix.parse("255.255.255.255/32"),
          Prefix.parse("::/128"),
          Prefix.parse("ff00::/8"));

  private final Set<String> ports;

  public RouteChecks(Set<String> portNames) {
    this.ports = Set.copyOf(portNames);
  }

  public static RouteChecks forPorts(List<PortConfig> ports) {
    return new RouteChecks(ports.stream().map(PortConfig::name).collect(Collectors.toSet()));
  }

  /**
   * {@return the route, with a label that names a port turned into {@code dev}} Whether a gateway
   * can be reached is not checked, since that changes with the other routes.
   *
   * @throws IllegalArgumentException with the cause, if the router cannot take the route
   */
  public Route check(Route route) {
    RouteAttributes attributes = route.attributes();
    if (attributes.lacksNextHop()) {
      if (attributes.label() == null) {
        throw new IllegalArgumentException(
            route.prefix() + " has no next hop; add 'via GATEWAY', 'dev PORT' or 'blackhole'");
      }
      checkPort(attributes.label());
      return new Route(
          route.prefix(),
          attributes.withNextHops(List.of(NextHop.ofDev(attributes.label()))).withLabel(null));
    }
    for (NextHop hop : attributes.nextHops()) {
      check(hop, route.prefix().family());
    }
    if (attributes.backup() != null) {
      check(attributes.backup(), route.prefix().family());
    }
    return route;
  }

  boolean isPort(String name) {
    return ports.contains(name);
  }

  private void check(NextHop hop, Family family) {
    if (hop.dev() != null) {
      checkPort(hop.dev());
    }
    checkGateway(hop, family);
  }

  /**
   * Checks a gateway. Routes from every source must pass this.
   *
   * @throws IllegalArgumentException with the cause, if a route of this family cannot have it
   */
  public static void checkGateway(NextHop hop, Family family) {
    Address gateway = hop.gateway();
    if (gateway == null) {
      return;
    }
    if (family == Family.IPV6 && gateway.family() == Family.IPV4) {
      throw new IllegalArgumentException("an IPv6 route cannot have the IPv4 gateway " + gateway);
    }
    if (NEVER_GATEWAYS.stream().anyMatch(range -> range.contains(gateway))) {
      throw new IllegalArgumentException(gateway + " is not one host, so it cannot be a gateway");
    }
    if (hop.dev() == null && (hop.onlink() || NextHop.isLinkLocal(gateway))) {
      throw new IllegalArgumentException(
          "the gateway " + gateway + " needs 'dev PORT', to say which link it is on");
    }
  }

  private void checkPort(String name) {
    if (!isPort(name)) {
      throw new IllegalArgumentException(
          "there is no port named " + Terminal.quote(name) + Suggestions.hint(name, ports));
    }
  }
}
