package dev.trieway.forwarder.port;

import dev.trieway.forwarder.ip.MacAddress;
import java.util.List;

/**
 * What can change about a port while it runs.
 *
 * @param mac ignored on a link without Ethernet headers
 * @param mtu the longest IP packet to send, from 68; what the driver can carry caps it
 * @param addresses the sources of ICMP messages. Their local and connected routes are the caller's.
 * @param up whether the port forwards. It also needs its driver's carrier.
 * @param table the table in which packets from this port are looked up
 * @param virtualMacs further addresses at which it receives, such as those of VRRP
 */
public record PortSettings(
    MacAddress mac,
    int mtu,
    List<InterfaceAddress> addresses,
    boolean up,
    int table,
    ReversePath reversePath,
    List<MacAddress> virtualMacs) {

  /** The number that Linux gives its main table. */
  public static final int MAIN_TABLE = 254;

  /** The least MTU that IPv4 allows (RFC 791). */
  public static final int MIN_MTU = 68;

  /** Up, in the main table, with an MTU of 1500 and no address. */
  public static final PortSettings DEFAULTS =
      new PortSettings(
          MacAddress.NONE, 1500, List.of(), true, MAIN_TABLE, ReversePath.OFF, List.of());

  /** The check of a packet's source address (RFC 3704). */
  public enum ReversePath {
    OFF,
    /** The source must have a route that forwards. */
    LOOSE,
    /** The source's route must have a path through the port on which the packet came. */
    STRICT,
    /** The same for IPv4 alone, as Linux has it. */
    STRICT_IPV4
  }

  public PortSettings {
    if (mtu < MIN_MTU) {
      throw new IllegalArgumentException("an MTU is at least " + MIN_MTU + ", not " + mtu);
    }
    addresses = List.copyOf(addresses);
    virtualMacs = List.copyOf(virtualMacs);
  }

  public PortSettings withMac(MacAddress value) {
    return new PortSettings(value, mtu, addresses, up, table, reversePath, virtualMacs);
  }

  public PortSettings withMtu(int value) {
    return new PortSettings(mac, value, addresses, up, table, reversePath, virtualMacs);
  }

  public PortSettings withAddresses(List<InterfaceAddress> value) {
    return new PortSettings(mac, mtu, value, up, table, reversePath, virtualMacs);
  }

  public PortSettings withUp(boolean value) {
    return new PortSettings(mac, mtu, addresses, value, table, reversePath, virtualMacs);
  }

  public PortSettings withTable(int value) {
    return new PortSettings(mac, mtu, addresses, up, value, reversePath, virtualMacs);
  }

  public PortSettings withReversePath(ReversePath value) {
    return new PortSettings(mac, mtu, addresses, up, table, value, virtualMacs);
  }

  public PortSettings withVirtualMacs(List<MacAddress> value) {
    return new PortSettings(mac, mtu, addresses, up, table, reversePath, value);
  }
}
