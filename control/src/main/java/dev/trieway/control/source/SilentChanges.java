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
 * Linux removes and revives routes without a notification when a link or an address changes. Beside
 * Linux, this tells which routes that touches, so that an unrelated change needs no new dump.
 */
final class SilentChanges {
  private static final int MOST_ROUTES_OF_A_LINK = 10_000;

  private final PortDirectory ports;

  /** The links, other than the ports', after whose changes the routes must be dumped again. */
  private final Set<Integer> needDump = new HashSet<>();

  /** The routes that have one next hop, on a link that is no port. Each is left to Linux. */
  private final Map<Integer, Set<RouteMessage>> routesByLink = new HashMap<>();

  private final Set<Address> routeSources = new HashSet<>();
  private final Map<Integer, Set<List<Object>>> addresses = new HashMap<>();

  SilentChanges(PortDirectory ports) {
    this.ports = ports;
  }

  void clear() {
    Stream.of(needDump, routeSources).forEach(Set::clear);
    Stream.of(routesByLink, addresses).forEach(Map::clear);
  }

  void needDumpFor(List<NetlinkHop> hops) {
    hops.forEach(hop -> needDump.add(hop.ifindex()));
  }

  void routeAdded(RouteMessage route, RouteDependencies dependencies) {
    if (route.target().type() == RouteTarget.LOCAL) {
      return;
    }
    int link = dependencies.isSimple() ? dependencies.links().getFirst() : 0;
    if (link == 0 || ports.byIndex().containsKey(link)) {
      needDump.addAll(dependencies.links());
      if (dependencies.source() != null) {
        routeSources.add(dependencies.source());
      }
    } else if (!needDump.contains(link)) {
      Set<RouteMessage> routes = routesByLink.computeIfAbsent(link, _ -> new HashSet<>());
      routes.add(route);
      if (routes.size() > MOST_ROUTES_OF_A_LINK) {
        needDump.add(link);
      }
    }
  }

  void routeDeleted(RouteMessage route) {
    route
        .target()
        .hops()
        .forEach(hop -> routesByLink.getOrDefault(hop.ifindex(), new HashSet<>()).remove(route));
  }

  boolean needsDump(int link) {
    return !ports.besideLinux() || needDump.contains(link) || ports.byIndex().containsKey(link);
  }

  /** {@return the routes that Linux has removed with a link that needs no dump} */
  List<RouteMessage> takeRoutes(int link, Set<Family> families) {
    Set<RouteMessage> routes = routesByLink.getOrDefault(link, new HashSet<>());
    List<RouteMessage> gone =
        routes.stream().filter(route -> families.contains(route.prefix().family())).toList();
    gone.forEach(routes::remove);
    if (routes.isEmpty()) {
      routesByLink.remove(link);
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
