package dev.trieway.control.host;

import dev.trieway.config.PortConfig;
import dev.trieway.control.netlink.AddressMessage;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.MacAddress;
import dev.trieway.forwarder.port.PortSettings;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What a port takes from its Linux interface, with what the config adds.
 *
 * @param ifindex 0 while there is no such interface
 * @param table the config's, or else that of its VRF
 * @param vrfTable the table of the VRF that the interface belongs to, or 0
 */
record LinkState(
    int ifindex,
    boolean up,
    long mac,
    int mtu,
    List<InterfaceAddress> addresses,
    int table,
    int vrfTable) {
  static LinkState of(PortConfig port, @Nullable LinkMessage link, HostTables tables) {
    Set<InterfaceAddress> addresses = new LinkedHashSet<>(port.addresses());
    if (link == null) {
      return new LinkState(
          0, false, 0, PortSettings.DEFAULTS.mtu(), List.copyOf(addresses), port.table(), 0);
    }
    for (AddressMessage own : tables.addressesOf(link)) {
      addresses.add(new InterfaceAddress(own.address(), own.network()));
    }
    int mtu = port.mtu() == null ? link.mtu() : Math.min(port.mtu(), link.mtu());
    return new LinkState(
        link.index(),
        link.running(),
        link.mac(),
        Math.max(PortSettings.MIN_MTU, mtu),
        List.copyOf(addresses),
        Stacks.tableOf(port, link, tables),
        tables.vrfTable(link));
  }

  PortSettings applyTo(PortSettings settings) {
    return settings
        .withUp(up)
        .withMac(new MacAddress(mac))
        .withMtu(mtu)
        .withAddresses(addresses)
        .withTable(table);
  }

  /** The addresses that make connected and local routes. */
  List<InterfaceAddress> routedAddresses() {
    return addresses.stream()
        .filter(own -> !Scope.isLinkOnly(own.address()))
        .map(LinkState::routed)
        .toList();
  }

  /** An address with a {@code peer} lies outside its subnet, and makes no connected route. */
  private static InterfaceAddress routed(InterfaceAddress own) {
    boolean inside = own.subnet().contains(own.address());
    return new InterfaceAddress(
        own.address(), inside ? own.subnet().length() : own.address().family().bits());
  }
}
