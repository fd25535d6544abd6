package dev.trieway.control.host.ports;

import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.LocalScope;
import dev.trieway.control.routing.HostAddresses;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.port.InterfaceAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Tells the routing and the {@code xdp} ports which destinations are the host's, in each VRF. */
final class OwnAddresses {
  private final PortUpdates updates;
  private HostAddresses routed = HostAddresses.NONE;

  OwnAddresses(PortUpdates updates) {
    this.updates = updates;
  }

  /** Recomputes the host's destinations, and publishes them if they have changed. */
  void follow(List<LinkState> ports, InterfaceTable interfaces) {
    Map<Integer, Set<Prefix>> byVrf = new HashMap<>();
    if (!ports.isEmpty()) {
      byVrf.put(0, interfaces.ownDestinations(0));
    }
    Map<Integer, Set<Prefix>> byTable = new HashMap<>();
    for (LinkState state : ports) {
      Set<Prefix> own = byVrf.computeIfAbsent(state.vrfTable(), interfaces::ownDestinations);
      state.addresses().stream()
          .filter(OwnAddresses::hasAnycast)
          .forEach(address -> own.add(Prefix.host(address.subnet().address())));
      if (state.vrfTable() != 0) {
        byTable.put(state.table(), own);
      }
    }
    HostAddresses next = new HostAddresses(byVrf.getOrDefault(0, Set.of()), byTable);
    updates
        .addressMaps()
        .set(vrfTable -> {
          Set<Address> own = interfaces.addressesIn(vrfTable);
          byVrf.getOrDefault(vrfTable, Set.of()).forEach(each -> own.add(each.address()));
          return own;
        });
    if (!next.equals(routed)) {
      routed = next;
      updates.ownDestinations(next);
    }
  }

  /** Linux joins the subnet-router anycast address of RFC 4291 section 2.6.1. */
  private static boolean hasAnycast(InterfaceAddress own) {
    return own.address().family() == Family.IPV6
        && own.subnet().length() < 127
        && !LocalScope.isLinkOnly(own.address());
  }
}
