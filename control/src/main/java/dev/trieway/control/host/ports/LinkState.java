package dev.trieway.control.host.ports;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.LocalScope;
import dev.trieway.control.host.interfaces.StackedDevices;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.PortSettings;
import java.io.IOException;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What a port takes from its Linux interface, with what the config adds.
 *
 * @param ifindex 0 while there is no such interface
 * @param table the config's, or else that of its VRF
 * @param vrfTable the table of the VRF that the interface belongs to, or 0
 */
public record LinkState(
    int ifindex,
    boolean up,
    long mac,
    int mtu,
    List<InterfaceAddress> addresses,
    int table,
    int vrfTable,
    boolean ethernet,
    List<MacAddress> virtualMacs) {
  /**
   * Macvlans that are up add their MAC and IP addresses to the port's. A bridge also accepts frames
   * for its members' MAC addresses.
   */
  public static LinkState of(
      PortConfig port,
      @Nullable LinkMessage link,
      List<LinkMessage> macvlans,
      InterfaceTable interfaces) {
    Set<InterfaceAddress> addresses = new LinkedHashSet<>(port.addresses());
    if (link == null) {
      return new LinkState(
          0,
          false,
          0,
          PortSettings.DEFAULTS.mtu(),
          List.copyOf(addresses),
          port.table(),
          0,
          true,
          List.of());
    }
    List<LinkMessage> running = macvlans.stream().filter(LinkMessage::running).toList();
    Stream.concat(Stream.of(link), running.stream())
        .flatMap(each -> interfaces.addressesOf(each).stream())
        .forEach(own -> addresses.add(new InterfaceAddress(own.address(), own.network())));
    List<LinkMessage> members =
        link.info().kind().equals("bridge") ? interfaces.membersOf(link) : List.of();
    int mtu = port.mtu() == null ? link.mtu() : Math.min(port.mtu(), link.mtu());
    return new LinkState(
        link.index(),
        link.running(),
        link.mac(),
        Math.max(PortSettings.MIN_MTU, mtu),
        List.copyOf(addresses),
        StackedDevices.tableOf(port, link, interfaces),
        interfaces.vrfTable(link),
        link.ethernet(),
        Stream.concat(running.stream(), members.stream())
            .filter(each -> each.mac() != link.mac())
            .map(each -> new MacAddress(each.mac()))
            .distinct()
            .toList());
  }

  LinkState down() {
    return new LinkState(
        ifindex, false, mac, mtu, addresses, table, vrfTable, ethernet, virtualMacs);
  }

  PortSettings applyTo(PortSettings settings) {
    return settings
        .withUp(up)
        .withMac(new MacAddress(mac))
        .withMtu(mtu)
        .withAddresses(addresses)
        .withTable(table)
        .withVirtualMacs(virtualMacs);
  }

  /** The addresses that make connected and local routes. */
  List<InterfaceAddress> routedAddresses() {
    return addresses.stream()
        .filter(own -> !LocalScope.isLinkOnly(own.address()))
        .map(own -> ethernet ? routed(own) : own)
        .toList();
  }

  /**
   * An address with a {@code peer} lies outside its subnet. On Ethernet it makes no connected
   * route.
   */
  private static InterfaceAddress routed(InterfaceAddress own) {
    boolean inside = own.subnet().contains(own.address());
    return new InterfaceAddress(
        own.address(), inside ? own.subnet().length() : own.address().family().bits());
  }

  /** {@return the addresses of each port that has a Linux interface, before any port is open} */
  public static Map<String, List<InterfaceAddress>> readAddresses(Config config)
      throws IOException {
    Map<String, List<InterfaceAddress>> addresses = new HashMap<>();
    if (config.forwarding().besideLinux() || config.linuxPorts().isEmpty()) {
      return addresses;
    }
    InterfaceTable interfaces = InterfaceTable.read();
    for (PortConfig port : config.linuxPorts()) {
      addresses.put(
          port.name(), of(port, interfaces.linkOf(port), List.of(), interfaces).routedAddresses());
    }
    return addresses;
  }
}
