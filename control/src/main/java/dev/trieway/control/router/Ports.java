package dev.trieway.control.router;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.nexthop.Neighbor;
import dev.trieway.control.routing.nexthop.RoutedPort;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.PortSettings;
import java.io.IOException;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;

/**
 * Makes the dataplane's and the routing's ports follow a config. For the control thread. What Linux
 * knows of a port with an interface (MAC, MTU, addresses, state) is left to the host package.
 */
final class Ports {
  private final Dataplane dataplane;
  private final Routing routing;
  private final Router.DriverFactory drivers;

  /** What the routing has been told. A port that is open has a driver for this config. */
  private final Map<String, PortConfig> known = new LinkedHashMap<>();

  Ports(Dataplane dataplane, Routing routing, Router.DriverFactory drivers) {
    this.dataplane = dataplane;
    this.routing = routing;
    this.drivers = drivers;
  }

  /** Tells the routing of ports that will be opened, so that gateways resolve as routes load. */
  void announce(Config config, Map<String, List<InterfaceAddress>> linuxAddresses) {
    for (PortConfig port : config.ports()) {
      describe(port, linuxAddresses.getOrDefault(port.name(), port.addresses()));
    }
  }

  /**
   * Opens and changes the config's ports. Other ports forward on until {@link #closeOthers}, unless
   * they hold something that a new one needs.
   */
  void open(Config config) {
    for (PortConfig old : List.copyOf(known.values())) {
      if (config.ports().stream().anyMatch(next -> displaces(next, old))) {
        shut(old.name());
      }
    }
    try {
      openAll(config);
    } catch (Failure inTheWay) {
      if (!closeOthers(config)) {
        throw inTheWay;
      }
      openAll(config);
    }
  }

  /** {@return whether there were ports that the config lacks} They are gone now. */
  boolean closeOthers(Config config) {
    // Late news of a link can give the routing a port again that is no longer known here.
    List<String> others =
        Stream.concat(known.keySet().stream(), routing.nextHops().ports().keySet().stream())
            .distinct()
            .filter(name -> config.port(name).isEmpty())
            .toList();
    for (String name : others) {
      routing.removePort(name);
      known.remove(name);
      shut(name);
    }
    return !others.isEmpty();
  }

  /** Gives a port and its sub-ports a new driver, for an interface that was made again. */
  void reopen(String name) throws IOException {
    shut(name);
    for (PortConfig port : parentsFirst(List.copyOf(known.values()))) {
      if (port.name().equals(name)
          || (port.type() instanceof PortType.Vlan vlan && vlan.parent().equals(name))) {
        add(port);
      }
    }
  }

  /** Takes a driver's word on its peer. */
  void carrierChanged(String name, boolean up) {
    PortConfig port = known.get(name);
    if (port != null && port.linuxInterface() == null) {
      routing.nextHops().setPortUp(name, up);
      Log.info("port " + name + " is " + (up ? "up" : "down"));
    }
  }

  private static boolean displaces(PortConfig next, PortConfig old) {
    if (next.name().equals(old.name())) {
      return !Drivers.canKeep(old, next);
    }
    return old.linuxInterface() != null && old.linuxInterface().equals(next.linuxInterface());
  }

  private void openAll(Config config) {
    for (PortConfig port : parentsFirst(config.ports())) {
      Port open = dataplane.port(port.name());
      try {
        if (open == null) {
          add(port);
        } else if (!port.equals(known.get(port.name()))) {
          open.update(current -> updated(current, port));
        }
      } catch (IOException | IllegalArgumentException e) {
        throw Failure.failed("port " + port.name(), e);
      }
      RoutedPort routed = routing.nextHops().ports().get(port.name());
      describe(
          port,
          routed == null || port.linuxInterface() == null ? port.addresses() : routed.addresses());
    }
  }

  private void add(PortConfig port) throws IOException {
    PortSettings settings = Drivers.settings(port);
    if (port.type() instanceof PortType.Vlan vlan) {
      Port parent = Objects.requireNonNull(dataplane.port(vlan.parent()));
      dataplane.addSubPort(port.name(), settings, parent, vlan.id());
    } else {
      dataplane.addPort(port.name(), settings, drivers.create(port));
    }
    if (port.linuxInterface() == null) {
      // A port starts with carrier, and an event says otherwise.
      routing.nextHops().setPortUp(port.name(), true);
    }
  }

  private static PortSettings updated(PortSettings current, PortConfig port) {
    PortSettings wanted = Drivers.settings(port);
    return port.linuxInterface() == null
        ? wanted
        : current.withTable(wanted.table()).withReversePath(wanted.reversePath());
  }

  private void describe(PortConfig port, List<InterfaceAddress> addresses) {
    String name = port.name();
    PortConfig old = known.put(name, port);
    routing.setPort(routed(port, addresses));
    port.neighbors()
        .forEach((address, mac) ->
            routing.nextHops().setNeighbor(new Neighbor(name, address, mac, true)));
    if (old != null) {
      old.neighbors().keySet().stream()
          .filter(address -> !port.neighbors().containsKey(address))
          .forEach(address -> routing.nextHops().removeNeighbor(name, address, true));
    }
  }

  static RoutedPort routed(PortConfig port, List<InterfaceAddress> addresses) {
    return new RoutedPort(
        port.name(), port.table(), !(port.type() instanceof PortType.Udp), addresses);
  }

  private void shut(String name) {
    Port port = dataplane.port(name);
    if (port != null) {
      dataplane.removePort(port);
    }
  }

  private static List<PortConfig> parentsFirst(List<PortConfig> ports) {
    return ports.stream()
        .sorted(Comparator.comparing(port -> port.type() instanceof PortType.Vlan))
        .toList();
  }
}
