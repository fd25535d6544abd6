package dev.trieway.control.routing.nexthop;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.RouteType;
import dev.trieway.fib.Address;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What a next hop, or a route, comes to at present. */
public sealed interface Resolution {
  /** Packets leave on these paths, of which there is at least one. */
  record Paths(List<Share> shares, boolean viaBackup) implements Resolution {}

  /** Packets are discarded or delivered to the host, as the type says. */
  record Ends(RouteType type) implements Resolution {}

  /** It does not match. */
  record Dead(String reason) implements Resolution {}

  /** A path, and its weight against the others. Recursion makes fractions. */
  record Share(String port, @Nullable Address gateway, double weight) {
    Share times(double factor) {
      return new Share(port, gateway, weight * factor);
    }
  }

  /** {@return whether packets leave on a path that has what the pattern names} */
  default boolean passes(NextHop pattern) {
    return this instanceof Paths paths
        && paths.shares.stream()
            .anyMatch(share -> NextHop.of(share.gateway, share.port).matches(pattern));
  }

  default boolean isLive() {
    return !(this instanceof Dead);
  }
}
