package dev.trieway.control.routing.nexthop;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.fib.Address;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.table.NextHopTable;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Takes the changes of ports, neighbours and groups. A port that goes down is out of forwarding
 * when the method returns, since that is one flag. Any other change has reached the first few path
 * lists by then, and all of them once the routing has settled. Control thread only.
 */
public final class NextHops {
  private final NextHopTable table;
  private final PathLists pathLists;
  private final PortFacts facts;
  private final Map<Gateway, Neighbor> configured = new HashMap<>();
  private final Map<Gateway, Neighbor> learned = new HashMap<>();

  public NextHops(NextHopTable table, PathLists pathLists) {
    this.table = table;
    this.pathLists = pathLists;
    this.facts = pathLists.facts;
  }

  /** Adds or changes a port. Its connected routes are the caller's to change. */
  public void setPort(RoutedPort port) {
    RoutedPort old = facts.ports.put(port.name(), port);
    table.setDead(port.name(), facts.downPorts.contains(port.name()));
    if (old != null) {
      outdateUsersOf(old);
    }
    outdateUsersOf(port);
    pathLists.slice();
  }

  /** Removes a port, and all that is known of its neighbours. */
  public void removePort(String name) {
    RoutedPort old = facts.ports.remove(name);
    if (old == null) {
      return;
    }
    table.setDead(name, true);
    for (Map<Gateway, Neighbor> known : List.of(configured, learned)) {
      known.values().stream()
          .filter(neighbor -> neighbor.port().equals(name))
          .toList()
          .forEach(neighbor -> removeNeighbor(name, neighbor.address(), neighbor.isStatic()));
    }
    facts.unreachable.stream()
        .filter(gateway -> gateway.port().equals(name))
        .toList()
        .forEach(gateway -> setReachable(name, gateway.address(), true));
    facts.downPorts.remove(name);
    outdateUsersOf(old);
    pathLists.slice();
  }

  private void outdateUsersOf(RoutedPort port) {
    pathLists.outdate(port.name());
    for (InterfaceAddress own : port.addresses()) {
      pathLists.dependencies.namedIn(own.subnet()).forEach(pathLists::outdate);
    }
  }

  /** {@return the ports by name} */
  public Map<String, RoutedPort> ports() {
    return new TreeMap<>(facts.ports);
  }

  public @Nullable RoutedPort port(String name) {
    return facts.ports.get(name);
  }

  /** Says whether a port can send. A port is up until it is said to be down. */
  public void setPortUp(String port, boolean up) {
    // Even if nothing has changed here: the host's thread also sets this flag, before it tells us.
    table.setDead(port, !up);
    if (up ? facts.downPorts.remove(port) : facts.downPorts.add(port)) {
      pathLists.refreshDependants(port);
    }
  }

  /** Says whether a gateway answers. It does until it is said not to. */
  public void setReachable(String port, Address address, boolean reachable) {
    Gateway gateway = new Gateway(port, address);
    if (reachable ? facts.unreachable.remove(gateway) : facts.unreachable.add(gateway)) {

      pathLists.refreshDependants(gateway);
    }
  }

  /**
   * Carries out {@code nexthop down} or {@code up} for a gateway, a port, or a gateway on one port.
   */
  public void setUp(NextHop name, boolean up) {
    NextHop plain = NextHop.of(name.gateway(), name.dev());
    if (up ? facts.setDown.remove(plain) : facts.setDown.add(plain)) {
      Address gateway = name.gateway();
      pathLists.refreshDependants(gateway != null ? gateway : requireNonNull(name.dev()));
    }
  }

  /** {@return what the operator has set down} */
  public List<NextHop> setDown() {
    return List.copyOf(facts.setDown);
  }

  /** {@return every gateway that a route leads to, the dead ones and the backups included} */
  public Set<Gateway> gateways() {
    return Set.copyOf(pathLists.dependencies.gateways());
  }

  /** {@return how many of the {@link #gateways} are silent, or on a port that is down} */
  public long deadGateways() {
    return pathLists.dependencies.gateways().stream()
        .filter(gateway ->
            facts.unreachable.contains(gateway) || facts.downPorts.contains(gateway.port()))
        .count();
  }

  /** {@return whether {@link #gateways} has changed since the last call} */
  public boolean takeGatewaysChanged() {
    return pathLists.dependencies.takeGatewaysChanged();
  }

  /** Sets a neighbour's MAC address. A static one hides a learned one. */
  public void setNeighbor(Neighbor neighbor) {
    Gateway gateway = new Gateway(neighbor.port(), neighbor.address());
    if (!neighbor.equals((neighbor.isStatic() ? configured : learned).put(gateway, neighbor))) {
      publish(gateway);
    }
  }

  /** Forgets a neighbour's static MAC address, or its learned one. */
  public void removeNeighbor(String port, Address address, boolean isStatic) {
    Gateway gateway = new Gateway(port, address);
    if ((isStatic ? configured : learned).remove(gateway) != null) {
      publish(gateway);
    }
  }

  /** {@return the neighbours as the forwarder has them, by port and address} */
  public List<Neighbor> neighbors() {
    Map<Gateway, Neighbor> all = new HashMap<>(learned);
    all.putAll(configured);
    return all.values().stream()
        .sorted(Comparator.comparing(Neighbor::port).thenComparing(Neighbor::address))
        .toList();
  }

  /** Defines a group, before or after the routes that name it, or changes it for all of them. */
  public void defineGroup(GroupId id, Group group) {
    if (!group.equals(facts.groups.put(id, group))) {
      pathLists.refreshDependants(id);
    }
  }

  /** Removes a group. Its routes are dead until it is defined again. */
  public void removeGroup(GroupId id) {
    if (facts.groups.remove(id) != null) {
      pathLists.refreshDependants(id);
    }
  }

  /** Removes the groups whose ids pass a test. */
  public void removeGroups(Predicate<GroupId> test) {
    facts.groups.keySet().stream().filter(test).toList().forEach(this::removeGroup);
  }

  /** {@return a route's attributes with the present next hops of its group, if it names one} */
  public RouteAttributes writtenOut(RouteAttributes route, @Nullable GroupId id) {
    Group group = id == null ? null : facts.groups.get(id);
    return group == null ? route : group.fill(route);
  }

  /** {@return a route's attributes, with the port of each gateway that is on a port's network} */
  public RouteAttributes withPorts(RouteAttributes route) {
    List<NextHop> filled = new ArrayList<>();
    for (NextHop hop : route.nextHops()) {
      Address gateway = hop.gateway();
      List<RoutedPort> ports =
          hop.dev() == null && gateway != null ? facts.portsOf(gateway) : List.of();
      RoutedPort port =
          ports.stream().filter(each -> each.table() == route.table()).findFirst().orElse(null);
      filled.add(port == null ? hop : hop.withDev(port.name()));
    }
    return route.withNextHops(filled);
  }

  private void publish(Gateway gateway) {
    Neighbor neighbor = configured.getOrDefault(gateway, learned.get(gateway));
    if (neighbor == null) {
      table.removeNeighbor(gateway.port(), gateway.address());
    } else {
      table.setNeighbor(gateway.port(), gateway.address(), neighbor.mac());
    }
  }
}
