package dev.trieway.control.host;

import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.routing.HostAddresses;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.port.InterfaceAddress;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;

/** Tells the routing and the {@code xdp} ports which destinations are the host's, in each VRF. */
final class OwnAddresses {
  private final PortUpdates updates;
  private HostAddresses routed = HostAddresses.NONE;
  private Map<String, Set<Address>> steered = Map.of();

  OwnAddresses(PortUpdates updates) {
    this.updates = updates;
  }

  /** Passes on what has changed. After {@code portChanged} a port may have a new driver. */
  void follow(Map<PortConfig, LinkState> ports, HostTables tables, boolean portChanged) {
    Map<Integer, Set<Prefix>> byVrf = new HashMap<>();
    if (!ports.isEmpty()) {
      byVrf.put(0, tables.ownDestinations(0));
    }
    Map<Integer, Set<Prefix>> byTable = new HashMap<>();
    for (LinkState state : ports.values()) {
      Set<Prefix> own = byVrf.computeIfAbsent(state.vrfTable(), tables::ownDestinations);
      state.addresses().stream()
          .filter(OwnAddresses::hasAnycast)
          .forEach(address -> own.add(Prefix.host(address.subnet().address())));
      if (state.vrfTable() != 0) {
        byTable.put(state.table(), own);
      }
    }
    HostAddresses next = new HostAddresses(byVrf.getOrDefault(0, Set.of()), byTable);
    Map<String, Set<Address>> addresses = new HashMap<>();
    ports.forEach((port, state) -> {
      if (port.type() instanceof PortType.Xdp) {
        Set<Address> own = tables.addressesIn(state.vrfTable());
        byVrf.getOrDefault(state.vrfTable(), Set.of()).forEach(each -> own.add(each.address()));
        addresses.put(port.name(), own);
      }
    });
    if (portChanged || !addresses.equals(steered)) {
      steered = addresses;
      addresses.forEach(updates::passToLinux);
    }
    if (!next.equals(routed)) {
      routed = next;
      updates.ownDestinations(next);
    }
  }

  /** Linux joins the subnet-router anycast address of RFC 4291 section 2.6.1. */
  private static boolean hasAnycast(InterfaceAddress own) {
    return own.address().family() == Family.IPV6
        && own.subnet().length() < 127
        && !Scope.isLinkOnly(own.address());
  }
}
