package dev.trieway.control.routing.nexthop;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteType;
import dev.trieway.control.routing.nexthop.Resolution.Dead;
import dev.trieway.control.routing.nexthop.Resolution.Ends;
import dev.trieway.control.routing.nexthop.Resolution.Paths;
import dev.trieway.fib.Address;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Resolves the routes of one path list, and notes what the result depends on. It remembers no
 * result of another resolver, so the outcome never depends on the order in which routes came.
 *
 * <p>A gateway on a port's network is that port's neighbour, whatever the routes say. If it were
 * looked up instead, it would outlive its port through some shorter prefix, and no backup would
 * take over. Other gateways are looked up in their route's table.
 */
final class Resolver {
  static final String SET_DOWN = "set down by the operator";

  private static final int MAX_DEPTH = 8;

  /**
   * Scales weights so that a recursion's fractions become integers. A power of two scales every
   * member's score in rendezvous hashing exactly, so no flow moves.
   */
  private static final int WEIGHT_SCALE = 1 << 14;

  private static final Dead LOOP = new Dead("recursion loop");
  private static final int NO_LOOP = Integer.MAX_VALUE;

  /** Port names, gateway addresses, {@link GroupId}s, {@link Gateway}s and {@link LookedUp}s. */
  final Set<Object> dependencies = new HashSet<>();

  /** Every port and gateway that the routes so far have led to, dead or alive. */
  final Set<NextHop> nextHops = HashSet.newHashSet(2);

  private final PortFacts facts;
  private final CoveringRoutes covers;

  /** The gateways being looked up, outermost first. */
  private final List<Address> stack = new ArrayList<>();

  /** Where in the stack a loop starts, while the frames inside it are being left. */
  private int loopStart = NO_LOOP;

  private int stepsLeft;

  /** The paths of the stages so far, as next hops. */
  private final Set<NextHop> assumedDead = HashSet.newHashSet(2);

  /** The dependency on the routes that cover an address. */
  record LookedUp(Address address) {}

  Resolver(PortFacts facts, CoveringRoutes covers) {
    this.facts = facts;
    this.covers = covers;
  }

  /**
   * {@return the first route that is alive} The rest are resolved too, so that their neighbours are
   * kept ready.
   */
  Resolution first(List<RouteNextHops> routes) {
    Resolution winner = resolve(routes.getFirst());
    for (RouteNextHops hops : routes.subList(1, routes.size())) {
      Resolution result = resolve(hops);
      winner = winner.isLive() ? winner : result;
    }
    return winner;
  }

  /** Resolves from now on as if these paths had died. One without a gateway dies with its port. */
  void assumeDead(List<Path> paths) {
    paths.forEach(path -> assumedDead.add(NextHop.of(path.gateway(), path.port())));
  }

  /** {@return the port that all the routes so far have led to, or null for none or several} */
  @Nullable String onlyPort() {
    String only = null;
    for (Object dependency : dependencies) {
      if (dependency instanceof String port) {
        if (only != null) {
          return null;
        }
        only = port;
      }
    }
    return only;
  }

  private boolean isAssumedDead(String port, @Nullable Address gateway) {
    return !assumedDead.isEmpty()
        && (assumedDead.contains(NextHop.of(gateway, port))
            || assumedDead.contains(NextHop.ofDev(port)));
  }

  /** Every path takes a step, so no result has more paths than the forwarder holds. */
  Resolution resolve(RouteNextHops hops) {
    stepsLeft = NextHopTable.MAX_PATHS;
    Resolution result = resolveRoute(hops, null, WEIGHT_SCALE);
    if (result instanceof Paths(List<Path> paths, boolean viaBackup, int mtu)
        && paths.stream().allMatch(path -> path.weight() % WEIGHT_SCALE == 0)) {
      return new Paths(
          paths.stream()
              .map(path -> new Path(path.port(), path.gateway(), path.weight() / WEIGHT_SCALE))
              .toList(),
          viaBackup,
          mtu);
    }
    return result;
  }

  /**
   * {@code target} is the gateway being looked up, which a route without a gateway leads to. The
   * paths divide {@code weight} among them.
   */
  private Resolution resolveRoute(RouteNextHops hops, @Nullable Address target, double weight) {
    RouteAttributes route = hops.attributes();
    if (hops.group() != null) {
      dependencies.add(hops.group());
      Group group = facts.groups.get(hops.group());
      if (group == null) {
        return new Dead(
            "next-hop group " + Integer.toUnsignedString(hops.group().id()) + " is not defined");
      }
      route = group.fill(route);
    }
    if (route.type().discards() || route.type() == RouteType.LOCAL) {
      return new Ends(route.type());
    }
    Resolution primary = members(route, target, weight);
    if (route.backup() == null || (primary.isLive() && target != null)) {
      return primary;
    }
    // A standby is resolved too, so that its neighbour is known by the time that it is needed.
    Resolution backup = hop(route.table(), route.backup(), target, weight);
    if (primary.isLive() || !backup.isLive()) {
      return primary;
    }
    return backup instanceof Paths paths
        ? new Paths(paths.paths(), true, lower(route.mtu(), paths.mtu()))
        : backup;
  }

  /**
   * Inside a recursion, weights are divided by the sum of all members, the dead ones included. So
   * when a member fails, the others keep their weights and their flows.
   */
  private Resolution members(RouteAttributes route, @Nullable Address target, double weight) {
    double total = target == null ? 1 : route.nextHops().stream().mapToInt(NextHop::weight).sum();
    List<Path> live = new ArrayList<>();
    Resolution otherwise = null;
    int mtu = route.mtu();
    for (NextHop member : route.nextHops()) {
      Resolution result = hop(route.table(), member, target, weight * member.weight() / total);
      if (result instanceof Paths paths) {
        live.addAll(paths.paths());
        mtu = lower(mtu, paths.mtu());
      } else if (otherwise == null || (result.isLive() && !otherwise.isLive())) {
        otherwise = result;
      }
    }
    if (!live.isEmpty()) {
      return new Paths(live, false, mtu);
    }
    return otherwise != null ? otherwise : new Dead("it has no next hop");
  }

  private static int lower(int mtu, int other) {
    return mtu == 0 || (other != 0 && other < mtu) ? other : mtu;
  }

  private Resolution hop(int table, NextHop hop, @Nullable Address target, double weight) {
    if (stepsLeft-- <= 0) {
      return new Dead("it resolves to more than " + NextHopTable.MAX_PATHS + " next hops");
    }
    Address gateway = hop.gateway();
    if (gateway == null) {
      return onLink(requireNonNull(hop.dev()), target, weight);
    }
    dependencies.add(gateway);
    Resolution result =
        hop.dev() != null ? onLink(hop.dev(), gateway, weight) : find(table, gateway, weight);
    return facts.setDown.contains(NextHop.via(gateway)) ? new Dead(SET_DOWN) : result;
  }

  private Resolution onLink(String port, @Nullable Address gateway, double weight) {
    dependencies.add(port);
    nextHops.add(NextHop.of(gateway, port));
    if (gateway != null) {
      dependencies.add(new Gateway(port, gateway));
    }
    String fault = isAssumedDead(port, gateway) ? "assumed dead" : facts.fault(port, gateway);
    return fault != null
        ? new Dead(fault)
        : new Paths(
            List.of(new Path(port, gateway, (int) Math.max(1, Math.round(weight)))), false, 0);
  }

  private Resolution find(int table, Address gateway, double weight) {
    if (NextHop.isLinkLocal(gateway)) {
      return new Dead("a link-local gateway needs 'dev PORT'");
    }
    List<RoutedPort> ports = facts.portsOf(gateway);
    List<RoutedPort> ofTable = ports.stream().filter(port -> port.table() == table).toList();
    if (!ofTable.isEmpty()) {
      return onFirstLink(ofTable, gateway, weight);
    }
    dependencies.add(new LookedUp(gateway));
    List<RouteNextHops> routes = covers.routesTo(table, gateway);
    if (!routes.isEmpty()) {
      return recurse(routes, gateway, weight);
    }
    return ports.isEmpty()
        ? new Dead("no port's network or route covers " + gateway)
        : onFirstLink(ports, gateway, weight);
  }

  /** Of several ports on one network, the first that is up. */
  private Resolution onFirstLink(List<RoutedPort> ports, Address gateway, double weight) {
    for (RoutedPort port : ports) {
      dependencies.add(port.name());
      if (facts.fault(port.name(), null) == null && !isAssumedDead(port.name(), gateway)) {
        return onLink(port.name(), gateway, weight);
      }
    }
    return onLink(ports.getFirst().name(), gateway, weight);
  }

  private Resolution recurse(List<RouteNextHops> routes, Address gateway, double weight) {
    int depth = stack.size();
    if (stack.contains(gateway)) {
      loopStart = Math.min(loopStart, stack.indexOf(gateway));
    }
    if (loopStart != NO_LOOP) {
      return LOOP;
    }
    if (depth == MAX_DEPTH) {
      return new Dead("recursion deeper than " + MAX_DEPTH);
    }
    stack.add(gateway);
    Resolution result = resolveRoute(routes.getFirst(), gateway, weight);
    for (int i = 1; i < routes.size() && !result.isLive() && loopStart == NO_LOOP; i++) {
      Resolution next = resolveRoute(routes.get(i), gateway, weight);
      result = next.isLive() ? next : result;
    }
    stack.removeLast();
    if (loopStart != NO_LOOP) {
      loopStart = loopStart == depth ? NO_LOOP : loopStart;
      return LOOP;
    }
    return switch (result) {
      case Ends(RouteType type) when type == RouteType.LOCAL ->
          new Dead(gateway + " is an address of this host");
      case Paths paths -> new Paths(paths.paths(), false, paths.mtu());
      default -> result;
    };
  }
}
