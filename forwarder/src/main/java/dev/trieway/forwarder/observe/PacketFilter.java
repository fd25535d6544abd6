package dev.trieway.forwarder.observe;

import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import org.jspecify.annotations.Nullable;

/**
 * Chooses packets for a {@link Tap}. Every field that is not null must match.
 *
 * @param port the port on which the packet came in, or on which it or an answer to it left
 * @param host contains the source or the destination
 * @param protocol the IP protocol, behind any extension headers
 * @param transportPort the source or destination port of TCP, UDP or SCTP
 * @param dropsOnly whether only dropped packets match
 */
public record PacketFilter(
    @Nullable String port,
    @Nullable Prefix source,
    @Nullable Prefix destination,
    @Nullable Prefix host,
    @Nullable Integer protocol,
    @Nullable Integer transportPort,
    boolean dropsOnly,
    @Nullable DropReason reason) {

  /** Matches every frame. */
  public static final PacketFilter ALL =
      new PacketFilter(null, null, null, null, null, null, false, null);

  /** {@return whether a packet can match, going by its headers} Null stands for no IP header. */
  public boolean admits(@Nullable IpSummary ip) {
    if (ip == null) {
      return source == null
          && destination == null
          && host == null
          && protocol == null
          && transportPort == null;
    }
    return covers(source, ip.source())
        && covers(destination, ip.destination())
        && (covers(host, ip.source()) || covers(host, ip.destination()))
        && (protocol == null || protocol == ip.protocol())
        && (transportPort == null
            || transportPort == ip.sourcePort()
            || transportPort == ip.destinationPort());
  }

  boolean matches(PacketRecord record) {
    return admits(record.ip())
        && (!dropsOnly || record.dropReason() != null)
        && (reason == null || reason == record.dropReason())
        && (port == null
            || port.equals(record.received().port())
            || record.sent().stream().anyMatch(frame -> frame.port().equals(port)));
  }

  private static boolean covers(@Nullable Prefix prefix, Address address) {
    return prefix == null || prefix.contains(address);
  }
}
