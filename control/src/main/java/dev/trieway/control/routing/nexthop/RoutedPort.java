package dev.trieway.control.routing.nexthop;

import dev.trieway.forwarder.port.InterfaceAddress;
import java.util.List;

/**
 * A port, as far as routes depend on it.
 *
 * @param table the table that routes what the port receives, and that gets its connected routes
 * @param ethernet whether the last address of its IPv4 networks is a broadcast address
 */
public record RoutedPort(
    String name, int table, boolean ethernet, List<InterfaceAddress> addresses) {
  public RoutedPort {
    addresses = List.copyOf(addresses);
  }
}
