package dev.trieway.control.host.interfaces;

import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.util.List;
import java.util.stream.Stream;

/** The loopback, IPv6 link-local and IPv6 multicast addresses, which are never routed. */
public final class LocalScope {
  private static final List<Prefix> UNROUTED =
      Stream.of("127.0.0.0/8", "::1/128", "fe80::/10", "ff00::/8").map(Prefix::parse).toList();

  private LocalScope() {}

  /** {@return whether the prefix lies within those addresses} */
  public static boolean isLinkOnly(Prefix prefix) {
    for (Prefix unrouted : UNROUTED) {
      if (unrouted.contains(prefix)) {
        return true;
      }
    }
    return false;
  }

  public static boolean isLinkOnly(Address address) {
    return isLinkOnly(Prefix.host(address));
  }
}
