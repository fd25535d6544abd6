package dev.trieway.control.router;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.control.host.interfaces.InterfaceLocks;
import dev.trieway.control.host.xdp.XdpSupportCheck;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.nexthop.Neighbor;
import dev.trieway.control.routing.nexthop.RoutedPort;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.xdp.BesideLinuxPort;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * Makes the dataplane's and the routing's ports follow a config. Opening a port can take long, so
 * the control thread must not call. What Linux knows of a port with an interface (MAC, MTU,
 * addresses, state) is left to the host package.
 */
final class PortManager implements AutoCloseable {
  private final Dataplane dataplane;
  private final ControlLoop loop;
  private final Routing routing;
  private final InterfaceLocks locks = new InterfaceLocks();
  private final Supplier<Router.DriverFactory> drivers;

  /**
   * By interface, the drivers that are kept open so that they go on filtering, while a reload moves
   * the interface to another port.
   */
  private final Map<String, PortDriver> held = new HashMap<>();

  /** Each port's config. If the port is open, its driver was made for this config. */
  private final Map<String, PortConfig> known = new ConcurrentHashMap<>();

  /** The config whose ports were opened last. */
  private @Nullable Config latest;

  /** The configs that the routing has been given. Only the control thread uses this. */
  private final Map<String, PortConfig> inRouting = new HashMap<>();

  PortManager(
      Dataplane dataplane,
      ControlLoop loop,
      Routing routing,
      Supplier<Router.DriverFactory> drivers) {
    this.loop = loop;
    this.dataplane = dataplane;
    this.routing = routing;
    this.drivers = drivers;
  }

  /** Tells the routing of ports that will be opened, so that gateways resolve as routes load. */
  synchronized void announce(Config config, Map<String, List<InterfaceAddress>> linuxAddresses) {
    for (PortConfig port : config.ports()) {
      claim(port);
      loop.await(
          () -> addToRouting(port, linuxAddresses.getOrDefault(port.name(), port.addresses())));
    }
  }

  /**
   * Opens and changes the config's ports. Other ports forward on until {@link #closeOthers}, unless
   * they hold something that a new one needs.
   */
  synchronized void open(Config config) {
    latest = config;
    Set<String> devices = devicesOf(config);
    for (PortConfig old : known.values()) {
      PortConfig next = config.port(old.name()).orElse(null);
      if (next == null
          ? devices.contains(old.linuxInterface())
          : !PortDrivers.canKeep(old, next) || lacksProgramToFilter(next, config)) {
        closePort(old.name(), devices);
      }
    }
    try {
      openAll(config);
    } catch (Failure conflict) {
      if (!closeOthers(config)) {
        throw conflict;
      }
      openAll(config);
    }
  }

  /** Closes the ports that are not in the config, and returns whether there were any. */
  synchronized boolean closeOthers(Config config) {
    // A late link notification can add a port back to the routing after it was removed here.
    Set<String> others = new HashSet<>(loop.call(() -> routing.nextHops().ports().keySet()));
    others.addAll(known.keySet());
    config.ports().forEach(port -> others.remove(port.name()));
    for (String name : others) {
      loop.await(() -> {
        routing.removePort(name);
        inRouting.remove(name);
      });
    }
    loop.call(routing::settled).join();
    Set<String> devices = devicesOf(config);
    others.forEach(name -> closePort(name, devices));
    known.keySet().removeAll(others);
    locks.retain(devices);
    return !others.isEmpty();
  }

  /** Gives a port and its sub-ports a new driver, for an interface that was recreated. */
  synchronized void reopen(String name) throws IOException {
    closePort(name, Set.of());
    Router.DriverFactory factory = drivers.get();
    for (PortConfig port : parentsFirst(List.copyOf(known.values()))) {
      if (port.name().equals(name)
          || (port.type() instanceof PortType.Vlan vlan && vlan.parent().equals(name))) {
        add(port, factory);
      }
    }
  }

  /** Ends a reload: the ports that have taken over a driver get their own filters. */
  synchronized void resumeFilters() {
    try {
      dataplane.resumePorts();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } finally {
      CloseHelper.closeAll(held.values());
      held.clear();
    }
  }

  /** Applies a driver's report that its peer has come or gone. It runs on the control thread. */
  void carrierChanged(String name, boolean up) {
    PortConfig port = known.get(name);
    if (port != null && port.linuxInterface() == null) {
      routing.nextHops().setPortUp(name, up);
      Log.info("port " + name + " is " + (up ? "up" : "down"));
    }
  }

  @Override
  public synchronized void close() {
    locks.close();
  }

  private boolean lacksProgramToFilter(PortConfig port, Config config) {
    Port open = dataplane.port(port.name());
    return open != null
        && open.parent() == null
        && open.driver() instanceof BesideLinuxPort beside
        && !beside.mayHaveProgram()
        && XdpSupportCheck.isFiltered(port, config);
  }

  private static Set<String> devicesOf(Config config) {
    Set<String> devices = new HashSet<>();
    config.ports().stream()
        .map(PortConfig::linuxInterface)
        .filter(Objects::nonNull)
        .forEach(devices::add);
    return devices;
  }

  /** A VLAN is covered by its parent's lock. */
  private void claim(PortConfig port) {
    String device = port.tap() != null ? port.tap() : ownInterface(port);
    try {
      if (device != null) {
        locks.claim(device);
      }
    } catch (IOException e) {
      throw Failure.failed("port " + port.name(), e);
    }
  }

  private static @Nullable String ownInterface(PortConfig port) {
    return port.type() instanceof PortType.Packet || port.type() instanceof PortType.Xdp
        ? port.linuxInterface()
        : null;
  }

  /**
   * {@return whether the port's interface does not exist} The link thread opens the port when it
   * appears.
   */
  private static boolean isAbsent(PortConfig port) throws IOException {
    String device = ownInterface(port);
    return device != null && !NetworkDevice.exists(device);
  }

  private void openAll(Config config) {
    Router.DriverFactory factory = drivers.get();
    for (PortConfig port : parentsFirst(config.ports())) {
      Port open = dataplane.port(port.name());
      claim(port);
      PortConfig old = known.put(port.name(), port);
      try {
        if (open == null) {
          if (!isAbsent(port)) {
            add(port, factory);
          }
        } else if (!port.equals(old)) {
          open.update(current -> updated(current, port));
        }
      } catch (IOException | IllegalArgumentException e) {
        throw Failure.failed("port " + port.name(), e);
      }
      loop.await(() -> {
        RoutedPort routed = routing.nextHops().port(port.name());
        addToRouting(
            port,
            routed == null || port.linuxInterface() == null
                ? port.addresses()
                : routed.addresses());
      });
    }
  }

  private void add(PortConfig port, Router.DriverFactory factory) throws IOException {
    PortSettings settings = PortDrivers.settings(port);
    if (port.linuxInterface() == null) {
      // A port is assumed to have carrier until its driver reports otherwise.
      loop.await(() -> routing.nextHops().setPortUp(port.name(), true));
    }
    if (!(port.type() instanceof PortType.Vlan vlan)) {
      PortDriver kept = held.remove(port.linuxInterface());
      dataplane.addPort(
          port.name(),
          settings,
          kept != null ? kept : factory.create(port, requireNonNull(latest)));
      return;
    }
    Port parent = dataplane.port(vlan.parent());
    if (parent != null) {
      dataplane.addSubPort(port.name(), settings, parent, vlan.id());
    } else {
      loop.await(() -> routing.nextHops().setPortUp(port.name(), false));
    }
  }

  private static PortSettings updated(PortSettings current, PortConfig port) {
    PortSettings wanted = PortDrivers.settings(port);
    return port.linuxInterface() == null
        ? wanted
        : current.withTable(wanted.table()).withReversePath(wanted.reversePath());
  }

  private void addToRouting(PortConfig port, List<InterfaceAddress> addresses) {
    String name = port.name();
    PortConfig old = inRouting.put(name, port);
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

  /**
   * Closes a port. With {@code beside_linux}, the driver of an interface that stays in the config
   * is kept, so that the interface is never without its program.
   */
  private void closePort(String name, Set<String> staying) {
    Port port = dataplane.port(name);
    String device = Optional.ofNullable(known.get(name)).map(PortConfig::linuxInterface).orElse("");
    if (port != null
        && port.driver() instanceof BesideLinuxPort beside
        && beside.mayHaveProgram()
        && staying.contains(device)) {
      dataplane.holdPort(Objects.requireNonNullElse(port.parent(), port));
      held.put(beside.interfaceName(), beside);
    } else if (port != null) {
      dataplane.removePort(port);
    }
  }

  private static List<PortConfig> parentsFirst(List<PortConfig> ports) {
    return ports.stream()
        .sorted(Comparator.comparing(port -> port.type() instanceof PortType.Vlan))
        .toList();
  }
}
