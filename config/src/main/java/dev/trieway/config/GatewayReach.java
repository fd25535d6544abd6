package dev.trieway.config;

import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Finds the gateways that lie neither on a port's network nor behind other routes that lead to a
 * port. They are no error: a route added later may resolve them.
 */
final class GatewayReach {
  private static final int MAX_DEPTH = 8;

  private record Gateway(int table, Address address) {}

  private record Network(int table, Prefix prefix) {}

  private final boolean routesComeFromOutside;
  private final Map<Gateway, Place> unresolved = new LinkedHashMap<>();

  /** The next hops of the routes to each network. */
  private final Map<Network, List<NextHop>> routes = new HashMap<>();

  GatewayReach(Config config) {
    routesComeFromOutside =
        config.kernel() != null
            || config.fpm() != null
            || config.ports().stream().anyMatch(port -> port.linuxInterface() != null);
    for (PortConfig port : config.ports()) {
      for (PortAddress own : port.addresses()) {
        routes.put(new Network(port.table(), own.network()), List.of(NextHop.ofDev(port.name())));
      }
    }
  }

  void add(Route route, Place place) {
    if (routesComeFromOutside) {
      return;
    }
    int table = route.attributes().table();
    List<NextHop> hops = route.attributes().nextHops();
    routes.merge(new Network(table, route.prefix()), hops, GatewayReach::union);
    NextHop backup = route.attributes().backup();
    for (NextHop hop : backup == null ? hops : union(hops, List.of(backup))) {
      if (hop.dev() == null && hop.gateway() != null) {
        unresolved.putIfAbsent(new Gateway(table, hop.gateway()), place);
      }
    }
  }

  void warn(Problems problems) {
    Set<Gateway> resolved = new HashSet<>();
    for (int depth = 0; depth < MAX_DEPTH; depth++) {
      List<Gateway> found =
          unresolved.keySet().stream().filter(gateway -> leadsToPort(gateway, resolved)).toList();
      resolved.addAll(found);
      found.forEach(unresolved::remove);
    }
    unresolved.forEach((gateway, place) ->
        problems.warn(
            place,
            "the gateway "
                + gateway.address
                + " is on no port's network, and no other route leads to it; routes through it"
                + " stay unused until one does"));
  }

  private boolean leadsToPort(Gateway gateway, Set<Gateway> resolved) {
    for (int length = gateway.address.family().bits(); length >= 0; length--) {
      Network network = new Network(gateway.table, Prefix.covering(gateway.address, length));
      for (NextHop hop : routes.getOrDefault(network, List.of())) {
        Address next = hop.gateway();
        if (next == null
            || hop.dev() != null
            || resolved.contains(new Gateway(gateway.table, next))) {
          return true;
        }
      }
    }
    return false;
  }

  private static List<NextHop> union(List<NextHop> some, List<NextHop> more) {
    Set<NextHop> all = new HashSet<>(some);
    all.addAll(more);
    return new ArrayList<>(all);
  }
}
