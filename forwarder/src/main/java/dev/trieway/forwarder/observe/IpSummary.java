package dev.trieway.forwarder.observe;

import dev.trieway.fib.Address;

/**
 * A packet's headers as it came in.
 *
 * @param sourcePort -1 where the packet shows none, like the destination port
 */
public record IpSummary(
    Address source,
    Address destination,
    int protocol,
    int sourcePort,
    int destinationPort,
    int ttl,
    int dscp) {

  @Override
  public String toString() {
    String ports = sourcePort < 0 ? "" : " ports " + sourcePort + " > " + destinationPort;
    return "%s > %s protocol %d%s ttl %d dscp %d"
        .formatted(source, destination, protocol, ports, ttl, dscp);
  }
}
