package dev.trieway.forwarder.flow;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;

/** The 5-tuple of one direction of a connection. */
public record Tuple(
    int protocol, Address source, int sourcePort, Address destination, int destinationPort) {
  public Family family() {
    return source.family();
  }

  public Tuple reversed() {
    return new Tuple(protocol, destination, destinationPort, source, sourcePort);
  }

  @Override
  public String toString() {
    return from() + " > " + to();
  }

  public String from() {
    return endpoint(source, sourcePort);
  }

  public String to() {
    return endpoint(destination, destinationPort);
  }

  private static String endpoint(Address address, int port) {
    return (address.family() == Family.IPV4 ? address : "[" + address + "]") + ":" + port;
  }

  /** {@return both ports, as they stand in a header} */
  int ports() {
    return sourcePort << 16 | destinationPort;
  }
}
