package dev.trieway.control.source;

import dev.trieway.control.netlink.AddressMessage;
import dev.trieway.control.netlink.NetlinkHop;
import dev.trieway.control.netlink.RouteDependencies;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Linux drops and revives routes without news when a link or an address changes. Beside Linux, this
 * tells which routes that touches, so that an unrelated change needs no new dump.
 */
final class SilentChanges {
  private static final int MOST_ROUTES_OF_A_LINK = 10_000;

  private final PortDirectory ports;

  /** The links whose changes only a dump can follow, beside the ports'. */
  private final Set<Integer> entangled = new HashSet<>();

  /** The routes that have one next hop, on a link that is no port. Each is left to Linux. */
  private final Map<Integer, Set<RouteMessage>> elsewhere = new HashMap<>();

  private final Set<Address> routeSources = new HashSet<>();
  private final Map<Integer, Set<List<Object>>> addresses = new HashMap<>();

  SilentChanges(PortDirectory ports) {
    this.ports = ports;
  }

  void clear() {
    Stream.of(entangled, routeSources).forEach(Set::clear);
    Stream.of(elsewhere, addresses).forEach(Map::clear);
  }

  void entangle(List<NetlinkHop> hops) {
    hops.forEach(hop -> entangled.add(hop.ifindex()));
  }

  void routeAdded(RouteMessage route, RouteDependencies ties) {
    if (route.target().type() == RouteTarget.LOCAL) {
      return;
    }
    int link = ties.isSimple() ? ties.links().getFirst() : 0;
    if (link == 0 || ports.byIndex().containsKey(link)) {
      entangled.addAll(ties.links());
      if (ties.source() != null) {
        routeSources.add(ties.source());
      }
    } else if (!entangled.contains(link)) {
      Set<RouteMessage> routes = elsewhere.computeIfAbsent(link, _ -> new HashSet<>());
      routes.add(route);
      if (routes.size() > MOST_ROUTES_OF_A_LINK) {
        entangled.add(link);
      }
    }
  }

  void routeDeleted(RouteMessage route) {
    route
        .target()
        .hops()
        .forEach(hop -> elsewhere.getOrDefault(hop.ifindex(), new HashSet<>()).remove(route));
  }

  boolean isEntangled(int link) {
    return !ports.besideLinux() || entangled.contains(link) || ports.byIndex().containsKey(link);
  }

  /** {@return the routes that have gone with a link that is not entangled} */
  List<RouteMessage> takeRoutes(int link, Set<Family> families) {
    Set<RouteMessage> routes = elsewhere.getOrDefault(link, new HashSet<>());
    List<RouteMessage> gone =
        routes.stream().filter(route -> families.contains(route.prefix().family())).toList();
    gone.forEach(routes::remove);
    if (routes.isEmpty()) {
      elsewhere.remove(link);
    }
    return gone;
  }

  /** {@return whether it is its link's first IPv4 address, or was the last} */
  boolean addressChanged(AddressMessage address, boolean present) {
    Set<List<Object>> own = addresses.computeIfAbsent(address.ifindex(), _ -> new HashSet<>());
    List<Object> key = List.of(address.address(), address.network());
    boolean wasEmpty = own.isEmpty();
    if (present) {
      own.add(key);
    } else if (own.remove(key) && own.isEmpty()) {
      addresses.remove(address.ifindex());
    }
    return wasEmpty || own.isEmpty();
  }

  /** {@return whether a route that Trieway takes may have gone with this address} */
  boolean isRouteSource(Address address) {
    return !ports.besideLinux() || routeSources.contains(address);
  }
}
