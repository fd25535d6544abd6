package dev.trieway.config;

import dev.trieway.config.route.TableIds;
import dev.trieway.fib.Address;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A {@code [[port]]} section.
 *
 * @param type the port's type, with the settings that only it has
 * @param table the table in which the packets that it receives are looked up
 * @param addresses its own addresses, beside those that Linux has on its interface
 * @param mtu null for that of its Linux interface, or for the type's default
 * @param rpFilter null if the config does not say
 * @param mac null on a port that takes its interface's, or that carries no Ethernet; the loader
 *     derives one where a port needs it and none is written
 * @param neighbors static neighbours
 * @param tap the name of its TAP twin, or null for none
 */
public record PortConfig(
    String name,
    PortType type,
    int table,
    List<InterfaceAddress> addresses,
    @Nullable Integer mtu,
    @Nullable ReversePath rpFilter,
    @Nullable MacAddress mac,
    Map<Address, MacAddress> neighbors,
    @Nullable String tap) {

  public PortConfig {
    addresses = List.copyOf(addresses);
    neighbors = Map.copyOf(neighbors);
  }

  /** {@return a port in the main table, with every default} */
  public static PortConfig of(String name, PortType type, InterfaceAddress... addresses) {
    return new PortConfig(
        name, type, TableIds.MAIN, List.of(addresses), null, null, null, Map.of(), null);
  }

  public PortConfig withType(PortType type) {
    return new PortConfig(name, type, table, addresses, mtu, rpFilter, mac, neighbors, tap);
  }

  public PortConfig withRpFilter(ReversePath rpFilter) {
    return new PortConfig(name, type, table, addresses, mtu, rpFilter, mac, neighbors, tap);
  }

  public PortConfig withTable(int table) {
    return new PortConfig(name, type, table, addresses, mtu, rpFilter, mac, neighbors, tap);
  }

  /**
   * {@return the Linux interface that receives this port's local traffic, or null if there is none}
   */
  public @Nullable String linuxInterface() {
    return switch (type) {
      case PortType.Packet packet -> packet.interfaceName();
      case PortType.Xdp xdp -> xdp.interfaceName();
      case PortType.Vlan vlan when vlan.interfaceName() != null -> vlan.interfaceName();
      default -> tap;
    };
  }
}
