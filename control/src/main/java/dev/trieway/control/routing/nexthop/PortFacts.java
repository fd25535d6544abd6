package dev.trieway.control.routing.nexthop;

import dev.trieway.config.route.NextHop;
import dev.trieway.fib.Address;
import dev.trieway.forwarder.port.InterfaceAddress;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The ports, groups and failures that decide where next hops are and whether they are alive. */
final class PortFacts {
  final Map<String, RoutedPort> ports;
  final Set<String> downPorts;
  final Set<Gateway> unreachable = new HashSet<>();
  final Map<GroupId, Group> groups;

  /** What the operator has set down: a gateway on any port, a whole port, or both together. */
  final Set<NextHop> setDown;

  PortFacts() {
    this(new TreeMap<>(), new HashMap<>(), new HashSet<>(), new LinkedHashSet<>());
  }

  private PortFacts(
      Map<String, RoutedPort> ports,
      Map<GroupId, Group> groups,
      Set<String> downPorts,
      Set<NextHop> setDown) {
    this.downPorts = downPorts;
    this.setDown = setDown;
    this.ports = ports;
    this.groups = groups;
  }

  /** {@return a view of the same ports and groups, in which nothing is down} */
  PortFacts allUp() {
    return new PortFacts(ports, groups, Set.of(), Set.of());
  }

  /** {@return a view in which every gateway answers} */
  PortFacts allAnswering() {
    return new PortFacts(ports, groups, downPorts, setDown);
  }

  /** {@return the ports that have the address on one of their networks, the closest fit first} */
  List<RoutedPort> portsOf(Address address) {
    List<RoutedPort> found = new ArrayList<>(1);
    for (RoutedPort port : ports.values()) {
      if (fit(port, address) >= 0) {
        found.add(port);
      }
    }
    found.sort(Comparator.comparingInt(port -> -fit(port, address)));
    return found;
  }

  /** {@return why nothing can be sent to this port and gateway, or null if it can} */
  @Nullable String fault(String port, @Nullable Address gateway) {
    if (!ports.containsKey(port)) {
      return "there is no port " + port;
    }
    if (downPorts.contains(port)) {
      return "port " + port + " is down";
    }
    if (setDown.contains(NextHop.ofDev(port)) || setDown.contains(NextHop.of(gateway, port))) {
      return Resolver.SET_DOWN;
    }
    if (gateway != null && unreachable.contains(new Gateway(port, gateway))) {
      return gateway + " does not answer";
    }
    return null;
  }

  private static int fit(RoutedPort port, Address address) {
    int longest = -1;
    for (InterfaceAddress own : port.addresses()) {
      if (own.length() > longest && own.subnet().contains(address)) {
        longest = own.length();
      }
    }
    return longest;
  }
}
