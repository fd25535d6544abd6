package dev.trieway.config;

import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.port.InterfaceAddress;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;

/**
 * Finds the gateways that lie neither on a port's network nor behind other routes that lead to a
 * port. They are no error: a route added later may resolve them. Its memory grows with the
 * gateways, not with the routes, so it is told all gateways first and the routes after them.
 */
final class GatewayReach {
  private static final int MAX_DEPTH = 8;
  private static final int RECENT = 4096;

  private record Gateway(int table, Address address) {}

  private record Network(int table, Prefix prefix) {}

  private final NavigableMap<Gateway, Place> unresolved =
      new TreeMap<>(Comparator.comparingInt(Gateway::table).thenComparing(Gateway::address));
  private final Set<Gateway> resolved = new HashSet<>();

  /** The next hops of the routes that cover a gateway. */
  private final Map<Network, Set<NextHop>> covers = new HashMap<>();

  /** Attributes that have been looked at, by identity hash; files share them between routes. */
  private final RouteAttributes[] recent = new RouteAttributes[RECENT];

  void addGateways(RouteAttributes attributes, Place place) {
    int slot = System.identityHashCode(attributes) & (RECENT - 1);
    if (attributes.equals(recent[slot])) {
      return;
    }
    recent[slot] = attributes;
    attributes.nextHops().forEach(hop -> addGateway(attributes.table(), hop, place));
    if (attributes.backup() != null) {
      addGateway(attributes.table(), attributes.backup(), place);
    }
  }

  /** A port's network serves the gateways of every table. */
  void addPort(PortConfig port) {
    for (InterfaceAddress own : port.addresses()) {
      Prefix network = own.subnet();
      settle(gateway -> network.contains(gateway.address));
    }
  }

  /** Neither a default route nor one with a tos resolves a gateway. */
  void addRoute(Route route) {
    if (route.prefix().length() == 0 || route.attributes().tos() != 0) {
      return;
    }
    int table = route.attributes().table();
    Gateway first = unresolved.ceilingKey(new Gateway(table, route.prefix().address()));
    if (first != null && first.table == table && route.prefix().contains(first.address)) {
      covers
          .computeIfAbsent(new Network(table, route.prefix()), _ -> new HashSet<>())
          .addAll(route.attributes().nextHops());
    }
  }

  /** {@return whether the ports and routes so far lead to every gateway} */
  boolean resolve() {
    for (int depth = 0; depth < MAX_DEPTH; depth++) {
      settle(this::leadsToPort);
    }
    return unresolved.isEmpty();
  }

  void warn(Problems problems) {
    unresolved.forEach((gateway, place) ->
        problems.warn(
            place,
            "the gateway "
                + gateway.address
                + " is on no port's network, and no other route leads to it; routes through it"
                + " stay unused until one does"));
  }

  private void addGateway(int table, NextHop hop, Place place) {
    if (hop.dev() == null && hop.gateway() != null) {
      unresolved.putIfAbsent(new Gateway(table, hop.gateway()), place);
    }
  }

  private void settle(Predicate<Gateway> reached) {
    List<Gateway> found = unresolved.keySet().stream().filter(reached).toList();
    resolved.addAll(found);
    found.forEach(unresolved::remove);
  }

  private boolean leadsToPort(Gateway gateway) {
    for (int length = gateway.address.family().bits(); length > 0; length--) {
      Network network = new Network(gateway.table, Prefix.covering(gateway.address, length));
      for (NextHop hop : covers.getOrDefault(network, Set.of())) {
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
}
