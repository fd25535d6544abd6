package dev.trieway.control.source;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.config.PortConfig;
import dev.trieway.config.RouteChecks;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteType;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.netlink.NetlinkHop;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.control.routing.Change;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Turns Linux's terms into ours: interfaces into ports, and targets into attributes. One thread.
 */
final class RouteTranslator {
  private static final int SLOT_BITS = 14;

  /**
   * A translated route.
   *
   * @param attributes without next hops if they are in an object. A refused route has a stand-in:
   *     an unreachable route, which keeps its packets from following a shorter prefix. Null for a
   *     route that Linux itself passes over, since all its next hops are dead.
   */
  record Result(@Nullable RouteAttributes attributes, int nexthopId, @Nullable Refusal refusal) {}

  private record Remembered(RouteMessage example, int metric, Result result) {
    boolean fits(RouteMessage route, int routeMetric) {
      return metric == routeMetric
          && example.table() == route.table()
          && example.tos() == route.tos()
          && example.prefix().family() == route.prefix().family()
          && example.target().equals(route.target());
    }
  }

  private final PortDirectory ports;
  private final @Nullable Remembered[] remembered = new Remembered[1 << SLOT_BITS];
  private Map<Integer, String> portsByIndex = Map.of();

  RouteTranslator(PortDirectory ports) {
    this.ports = ports;
  }

  /** The attributes that name a route for deleting it, whatever its next hops. */
  static RouteAttributes keyOf(RouteMessage route, int metric) {
    return RouteAttributes.BARE
        .withTable(route.table() == 0 ? TableIds.MAIN : route.table())
        .withTos(route.tos())
        .withMetric(Integer.toUnsignedLong(metric));
  }

  /** Why not even a stand-in can be installed for a route, or null. */
  static @Nullable Refusal refusalOfKey(RouteMessage route) {
    return (route.tos() & 3) != 0 ? Refusal.TOS : null;
  }

  /**
   * {@return what adds or removes the stand-in for a source-specific route} Its metric puts it
   * behind its prefix's plain routes, and tells it from the stand-ins for other sources.
   */
  static Change standInForSource(
      RouteMessage route, int metric, boolean present, Refusals refusals) {
    long hash =
        UUID.nameUUIDFromBytes((route.source() + " " + metric).getBytes(UTF_8))
            .getLeastSignificantBits();
    RouteAttributes key = keyOf(route, (int) hash | 0xF000_0000);
    Route standIn =
        new Route(route.prefix(), key.standingIn("it is only for sources in " + route.source()));
    if (!present) {
      return Change.delete(standIn);
    }
    refusals.count(Refusal.SOURCE_SPECIFIC, route.prefix());
    return Change.put(standIn);
  }

  /** A large table has few targets, so the result for each is remembered. */
  Result translate(RouteMessage route, int metric) {
    Map<Integer, String> current = ports.byIndex();
    if (!current.equals(portsByIndex)) {
      forget();
    }
    portsByIndex = current;
    int hash = (route.target().hashCode() + metric) * 31 + route.table();
    int slot = (hash * 0x9e3779b9) >>> (32 - SLOT_BITS);
    Remembered known = remembered[slot];
    if (known == null || !known.fits(route, metric)) {
      known =
          new Remembered(
              route,
              metric,
              translate(keyOf(route, metric), route.target(), route.prefix().family()));
      remembered[slot] = known;
    }
    return known.result;
  }

  /** For when the config's ports may have changed. */
  void forget() {
    Arrays.fill(remembered, null);
  }

  /** Next hops that are on no port are left out, as long as one remains. */
  Result translate(RouteAttributes key, RouteTarget target, Family family) {
    RouteType type = typeOf(target);
    if (type == null) {
      return refused(key, Refusal.ROUTE_TYPE);
    } else if (type != RouteType.UNICAST) {
      return new Result(key.withType(type), 0, null);
    } else if (ports.besideLinux() && (target.mtu() != 0 || target.expires())) {
      return refused(key, Refusal.OWN_LIMIT);
    } else if (target.nexthopId() != 0) {
      return new Result(
          key.withMtu(Integer.toUnsignedLong(target.mtu())), target.nexthopId(), null);
    } else if (target.hops().isEmpty()) {
      return new Result(null, 0, Refusal.NO_PORT);
    } else if (target.encapsulated()) {
      return refused(key, Refusal.ENCAPSULATION);
    } else if (ports.besideLinux()
        && target.hops().size() > 1
        && target.hops().stream().anyMatch(hop -> portOf(hop) == null)) {
      return refused(key, Refusal.MULTIPATH);
    } else if (target.hops().size() > RouteAttributes.MAX_NEXT_HOPS) {
      return refused(key, Refusal.TOO_MANY_NEXT_HOPS);
    }
    List<NextHop> nextHops = new ArrayList<>();
    for (NetlinkHop hop : target.hops()) {
      String port = portOf(hop);
      if (port != null || hop.ifindex() == 0) {
        nextHops.add(NextHop.asLinuxMeans(hop.gateway(), port).withWeight(hop.weight()));
      }
    }
    try {
      nextHops.forEach(hop -> RouteChecks.checkGateway(hop, family));
    } catch (IllegalArgumentException _) {
      return refused(key, Refusal.BAD_GATEWAY);
    }
    return nextHops.isEmpty()
        ? refused(key, Refusal.NO_PORT)
        : new Result(
            key.withNextHops(nextHops).withMtu(Integer.toUnsignedLong(target.mtu())), 0, null);
  }

  /** Beside Linux, the kernel path leaves a stand-in's packets to Linux. */
  Result refused(RouteAttributes key, Refusal refusal) {
    return new Result(
        key.standingIn((ports.besideLinux() ? "left to Linux: " : "") + refusal.cause), 0, refusal);
  }

  private static @Nullable RouteType typeOf(RouteTarget target) {
    return switch (target.type()) {
      case RouteTarget.UNICAST -> RouteType.UNICAST;
      case RouteTarget.LOCAL -> RouteType.LOCAL;
      case RouteTarget.BLACKHOLE -> RouteType.BLACKHOLE;
      case RouteTarget.UNREACHABLE -> RouteType.UNREACHABLE;
      case RouteTarget.PROHIBIT -> RouteType.PROHIBIT;
      default -> null;
    };
  }

  /** A port that Linux does not know has no index, so it is found by its gateway's network. */
  private @Nullable String portOf(NetlinkHop hop) {
    if (hop.ifindex() == 0) {
      return null;
    }
    if (!ports.byIndex().containsKey(hop.ifindex())) {
      // The route may have overtaken the notification of its interface.
      ports.catchUp();
    }
    String port = ports.byIndex().get(hop.ifindex());
    Address gateway = hop.gateway();
    if (port != null || gateway == null) {
      return port;
    }
    return ports.configs().stream()
        .filter(config -> config.linuxInterface() == null)
        .filter(config -> config.addresses().stream().anyMatch(a -> a.subnet().contains(gateway)))
        .map(PortConfig::name)
        .findFirst()
        .orElse(null);
  }
}
