package dev.trieway.control.routing;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteType;
import dev.trieway.control.routing.nexthop.RoutedPort;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.port.InterfaceAddress;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** The routes that follow from the addresses of the ports and of the host. */
final class ConnectedRoutes {
  private static final RouteAttributes LOCAL = RouteAttributes.of(RouteType.LOCAL);

  private Set<Route> installed = Set.of();

  /** Applies the difference to what was installed, whole or not at all. */
  void update(Routing routing, Collection<RoutedPort> ports, Set<Prefix> hostAddresses) {
    Set<Route> wanted = new LinkedHashSet<>();
    for (RoutedPort port : ports) {
      RouteAttributes local = LOCAL.withTable(port.table());
      RouteAttributes connected =
          local.withType(RouteType.CONNECTED).withNextHops(List.of(NextHop.ofDev(port.name())));
      hostAddresses.forEach(prefix -> wanted.add(new Route(prefix, local)));
      for (InterfaceAddress own : port.addresses()) {
        wanted.add(new Route(Prefix.host(own.address()), local));
        if (own.length() < own.address().family().bits() && !NextHop.isLinkLocal(own.address())) {
          wanted.add(new Route(own.subnet(), connected));
        }
        // RFC 2644: a directed broadcast is not forwarded. RFC 3021: a /31 has none.
        if (port.ethernet() && own.address().family() == Family.IPV4 && own.length() < 31) {
          wanted.add(new Route(Prefix.host(own.subnet().last()), local));
        }
      }
    }
    routing.apply(
        Source.CONNECTED,
        edit -> {
          installed.stream()
              .filter(route -> !wanted.contains(route))
              .forEach(route -> remove(edit, route));
          wanted.stream().filter(route -> !installed.contains(route)).forEach(edit::append);
        });
    installed = wanted;
  }

  private static void remove(Edit edit, Route route) {
    for (Entry entry : edit.entries(route.attributes().table(), route.prefix())) {
      if (entry.source() == Source.CONNECTED && entry.attributes().equals(route.attributes())) {
        edit.remove(route.prefix(), entry);
      }
    }
  }
}
