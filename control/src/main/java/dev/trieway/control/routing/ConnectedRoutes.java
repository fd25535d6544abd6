package dev.trieway.control.routing;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteType;
import dev.trieway.control.routing.nexthop.RoutedPort;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.port.InterfaceAddress;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** The routes that follow from the addresses of the ports and of the host. */
final class ConnectedRoutes {
  private static final RouteAttributes LOCAL = RouteAttributes.of(RouteType.LOCAL);

  /** How many ports and addresses need each route. */
  private final Map<Route, Integer> installed = new HashMap<>();

  /** {@return the routes that a port needs; none for null} */
  static List<Route> of(@Nullable RoutedPort port) {
    List<Route> wanted = new ArrayList<>();
    if (port != null) {
      RouteAttributes local = LOCAL.withTable(port.table());
      RouteAttributes connected =
          local.withType(RouteType.CONNECTED).withNextHops(List.of(NextHop.ofDev(port.name())));

      for (InterfaceAddress own : port.addresses()) {
        wanted.add(new Route(Prefix.host(own.address()), local));
        if (!own.subnet().equals(Prefix.host(own.address()))
            && !NextHop.isLinkLocal(own.address())) {
          wanted.add(new Route(own.subnet(), connected));
        }
        // RFC 2644: a directed broadcast is not forwarded. RFC 3021: a /31 has none.
        if (port.ethernet() && own.address().family() == Family.IPV4 && own.length() < 31) {
          wanted.add(new Route(Prefix.host(own.subnet().last()), local));
        }
      }
    }
    return wanted;
  }

  /** {@return the routes that make the host's addresses local in these tables} */
  static Set<Route> ofHost(HostAddresses addresses, Set<Integer> tables) {
    return tables.stream()
        .map(LOCAL::withTable)
        .flatMap(local -> addresses.in(local.table()).stream().map(own -> new Route(own, local)))
        .collect(Collectors.toSet());
  }

  /** Counts one user less for each old route and one more for each wanted, all or none. */
  void replace(Routing routing, Collection<Route> old, Collection<Route> wanted) {
    Map<Route, Integer> growth = new LinkedHashMap<>();
    old.forEach(route -> growth.merge(route, -1, Integer::sum));
    wanted.forEach(route -> growth.merge(route, 1, Integer::sum));
    List<Change> changes = new ArrayList<>();
    growth.forEach((route, change) -> {
      int before = installed.getOrDefault(route, 0);
      if (before == 0) {
        changes.add(Change.append(route));
      } else if (before + change == 0) {
        changes.add(new Change(Change.Op.DELETE_EXACT, route, null));
      }
    });
    routing.apply(Source.CONNECTED, changes);
    growth.forEach(
        (route, change) -> installed.merge(route, change, (a, b) -> a + b == 0 ? null : a + b));
  }
}
