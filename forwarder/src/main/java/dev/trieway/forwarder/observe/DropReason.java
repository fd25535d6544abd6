package dev.trieway.forwarder.observe;

import java.util.Locale;

/**
 * Why a packet was dropped. It is counted on the ingress port unless the description says
 * otherwise.
 */
public enum DropReason {
  TRUNCATED("Shorter than its headers, or than the length that they give"),
  FOREIGN_MAC("Meant for another MAC address"),
  UNKNOWN_VLAN("Tagged with a VLAN that has no sub-port, or tagged twice"),
  NOT_IP("Neither IPv4 nor IPv6, on a port without a host"),
  BAD_HEADER("A wrong IP version, header length or total length"),
  BAD_CHECKSUM("A wrong IPv4 header checksum, or a wrong checksum in an echo request"),
  BAD_OPTION("A malformed IPv4 option, or a hop-by-hop option that forbids forwarding"),
  SOURCE_ROUTE("An IPv4 source route option"),
  BAD_OFFLOAD("Checksum or segmentation metadata that does not fit the frame"),
  MARTIAN_SOURCE("A source that no host can have"),
  MARTIAN_DESTINATION("A destination that no host can have"),
  MULTICAST("Multicast or broadcast, on a port without a host"),
  LINK_LOCAL("A link-local source or destination"),
  REVERSE_PATH("The source failed the port's reverse-path check"),
  FILTERED("Dropped by the port's filter"),
  OVER_LIMIT("Over the rate of a limit in the port's filter"),
  FIREWALL("Linux's firewall drops it, or might; see firewall show"),
  NO_ROUTE("No route"),
  BLACKHOLE("A blackhole route"),
  UNREACHABLE("An unreachable route"),
  PROHIBIT("A prohibit route"),
  NO_NEXT_HOP("The route has no live next hop"),
  NO_LISTENER("For the router itself, on a port without a host, and not an echo request"),
  HOST_FULL("The host did not take it"),
  TTL_EXCEEDED("The TTL or hop limit ran out"),
  TOO_BIG("Longer than the MTU, and not to be fragmented"),
  NO_NEIGHBOR("The next hop's MAC address is unknown, or did not come in time"),
  NEIGHBOR_QUEUE_FULL("Too many packets already wait for a MAC address"),
  PORT_DOWN("The port in or out is down or gone. Counted on the one that is down."),
  TX_FULL("The port out had no room. Counted on that port.");

  private final String description;

  DropReason(String description) {
    this.description = description;
  }

  /** {@return the name in statistics, metrics, traces and captures} */
  public String label() {
    return name().toLowerCase(Locale.ROOT);
  }

  public String description() {
    return description;
  }
}
