package dev.trieway.control.host;

import dev.trieway.config.Config;
import dev.trieway.config.Mac;
import dev.trieway.config.PortConfig;
import dev.trieway.config.route.Tables;
import dev.trieway.control.loop.ControlLoop;
import dev.trieway.control.netlink.NeighborMessage;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.nexthop.Gateway;
import dev.trieway.control.routing.nexthop.Neighbor;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.port.PortSettings;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The router's side of {@code port show} and {@code neighbor show}. */
record HostReports(ControlLoop loop, Routing routing, Dataplane dataplane) {
  List<PortCommand.Row> ports(Config config, Map<Integer, String> portsByIndex) {
    List<PortCommand.Row> rows = new ArrayList<>();
    for (PortConfig own : config.ports()) {
      Port port = dataplane.port(own.name());
      PortSettings settings = port == null ? PortSettings.DEFAULTS : port.settings();
      boolean absent = own.linuxInterface() != null && !portsByIndex.containsValue(own.name());
      rows.add(
          new PortCommand.Row(
              own.name(),
              own.type().keyword(),
              own.linuxInterface(),
              absent ? "absent" : port != null && port.isUp() ? "up" : "down",
              text(settings.mac().bits()),
              settings.mtu(),
              Tables.name(own.table()),
              settings.addresses().stream().map(Object::toString).toList()));
    }
    return rows;
  }

  Collection<NeighborCommand.Row> neighbors(Map<Gateway, NeighborMessage> kernel) {
    Set<Gateway> gateways = loop.call(() -> routing.nextHops().gateways());
    Map<Gateway, NeighborCommand.Row> rows =
        new TreeMap<>(Comparator.comparing(Gateway::port).thenComparing(Gateway::address));
    kernel.forEach((key, entry) -> {
      String state = entry.state().name().toLowerCase(Locale.ROOT);
      rows.put(key, row(key, entry.mac(), state, gateways));
    });
    for (Neighbor neighbor : loop.call(() -> routing.nextHops().neighbors())) {
      if (neighbor.isStatic()) {
        Gateway key = new Gateway(neighbor.port(), neighbor.address());
        rows.put(key, row(key, neighbor.mac().bits(), "static", gateways));
      }
    }
    return rows.values();
  }

  private static NeighborCommand.Row row(
      Gateway key, long mac, String state, Set<Gateway> gateways) {
    return new NeighborCommand.Row(
        key.address(), key.port(), text(mac), state, gateways.contains(key));
  }

  private static @Nullable String text(long mac) {
    return mac == 0 ? null : new Mac(mac).toString();
  }
}
