package dev.trieway.control.routing.nexthop;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.RouteType;
import dev.trieway.forwarder.table.Path;
import java.util.List;

/** What a next hop, or a route, resolves to at present. */
public sealed interface Resolution {
  /** Packets leave on these paths, of which there is at least one. An MTU of 0 is the port's. */
  record Paths(List<Path> paths, boolean viaBackup, int mtu) implements Resolution {}

  /** Packets are discarded or delivered to the host, as the type says. */
  record Ends(RouteType type) implements Resolution {}

  /** It cannot be used, so the next route is tried. */
  record Dead(String reason) implements Resolution {}

  /** {@return whether packets leave on a path that has what the pattern names} */
  default boolean passes(NextHop pattern) {
    return this instanceof Paths live
        && live.paths.stream()
            .anyMatch(path -> NextHop.of(path.gateway(), path.port()).matches(pattern));
  }

  default boolean isLive() {
    return !(this instanceof Dead);
  }
}
