package dev.trieway.control.host.ports;

import dev.trieway.config.PortConfig;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.host.xdp.HostAddressMaps;
import dev.trieway.control.routing.HostAddresses;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.nexthop.Gateway;
import dev.trieway.control.routing.nexthop.Neighbor;
import dev.trieway.control.routing.nexthop.RoutedPort;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.PortDriver;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Carries what the link thread learns to the control thread and the workers, in order.
 *
 * @param besideLinux whether the routes are Linux's alone, so that links and addresses change none
 */
public record PortUpdates(
    ControlLoop loop,
    Routing routing,
    Dataplane dataplane,
    HostAddressMaps addressMaps,
    boolean besideLinux) {

  /**
   * Applies a port's new state. Routes leave a port before it stops, and it starts before they
   * return.
   */
  void link(PortConfig config, LinkState state) {
    if (!state.up() && !besideLinux) {
      failOver(config.name());
      route(config, state);
    }
    Port port = dataplane.port(config.name());
    if (port != null) {
      port.update(state::applyTo);
    }
    if (state.up()) {
      route(config, state);
    }
  }

  /**
   * Marks a port dead in the tables, which is all that a failover needs. It does not wait for the
   * control thread.
   */
  void failOver(String port) {
    if (!besideLinux) {
      dataplane.nextHops().setDead(port, true);
    }
  }

  boolean takeUse(Gateway neighbor) {
    return dataplane.nextHops().takeUsedFlag(neighbor.port(), neighbor.address());
  }

  /** {@return a port's driver, or null if the port is closed or is a sub-port} */
  @Nullable PortDriver driver(String name) {
    Port port = dataplane.port(name);
    return port != null && port.parent() == null ? port.driver() : null;
  }

  void ownDestinations(HostAddresses own) {
    if (!besideLinux) {
      loop.execute(() -> routing.setHostAddresses(own));
    }
  }

  /** A MAC address of 0 means that it is no longer known. */
  void resolved(Gateway neighbor, long mac) {
    loop.execute(() -> {
      if (mac == 0) {
        routing.nextHops().removeNeighbor(neighbor.port(), neighbor.address(), false);
      } else {
        routing
            .nextHops()
            .setNeighbor(
                new Neighbor(neighbor.port(), neighbor.address(), new MacAddress(mac), false));
      }
    });
  }

  void reachable(Gateway gateway, boolean reachable) {
    loop.execute(
        () -> routing.nextHops().setReachable(gateway.port(), gateway.address(), reachable));
  }

  private void route(PortConfig config, LinkState state) {
    if (besideLinux) {
      return;
    }
    List<InterfaceAddress> addresses = state.routedAddresses();
    loop.execute(() -> {
      routing.nextHops().setPortUp(config.name(), state.up());
      routing.setPort(new RoutedPort(config.name(), state.table(), state.ethernet(), addresses));
    });
  }
}
