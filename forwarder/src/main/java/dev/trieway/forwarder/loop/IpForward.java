package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.ip.FlowHash;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv4Options;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.observe.LoopCounters;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.NextHopReader;
import dev.trieway.forwarder.table.PathListWord;
import dev.trieway.forwarder.table.PortTable;
import dev.trieway.forwarder.table.ResolvedRoute;
import org.jspecify.annotations.Nullable;

/**
 * Looks a valid packet up, and decides whether it may go on. As in Linux the route comes before the
 * TTL, so the router's own packets and those without a route never count as expired.
 */
final class IpForward {
  private final NextHopReader nextHops;
  private final IpOutput output;
  private final LoopCounters counters;
  private final ResolvedRoute returnRoute = new ResolvedRoute();

  @Nullable Filter filter;
  @Nullable FirewallRules firewall;

  IpForward(NextHopReader nextHops, IpOutput output, LoopCounters counters) {
    this.counters = counters;
    this.nextHops = nextHops;
    this.output = output;
  }

  /** {@return why the packet was not sent on, or null} */
  @Nullable DropReason route(Packet packet) {
    boolean linkLocal = isLinkLocal(packet.ipv6, packet.destinationHigh);
    if (linkLocal && packet.generated) {
      return output.sendOnLink(packet);
    }
    if (linkLocal && packet.ipv6) {
      return packet.ingress.hasHost || WorkerPorts.isForIngress(packet)
          ? DropReason.NO_LISTENER
          : DropReason.LINK_LOCAL;
    }
    packet.lookedUp = true;
    packet.fibValue =
        packet.ingress.table.lookup(packet.ipv6, packet.destinationHigh, packet.destinationLow);
    ResolvedRoute route = packet.route;
    follow(packet.fibValue, packet.dscp, FlowHash.of(packet.ip, packet.length, packet.ipv6), route);
    if (route.kind == PathListWord.LOCAL) {
      return DropReason.NO_LISTENER;
    }
    DropReason reason = packet.generated ? null : checkSource(packet, linkLocal);
    if (reason == null && filter != null && !packet.generated && !packet.filtered) {
      reason = filter.apply(packet);
    }
    if (reason != null) {
      return reason;
    }
    if (firewall != null && !packet.generated && !passes(firewall, packet)) {
      return DropReason.FIREWALL;
    }
    if (route.adjacency == Adjacencies.NONE) {
      return whyNoPath(route);
    }
    reason = checkHeader(packet);
    if (reason != null) {
      return reason;
    }
    return output.send(packet, route);
  }

  private void follow(int value, int dscp, long flowHash, ResolvedRoute route) {
    nextHops.follow(value, dscp, flowHash, route);
    counters.add(LoopCounter.BACKTRACKS, route.backtracks);
  }

  /** RFC 3927 section 2.7, RFC 4291 section 2.5.6, and RFC 3704. */
  private @Nullable DropReason checkSource(Packet packet, boolean linkLocalDestination) {
    if (linkLocalDestination || isLinkLocal(packet.ipv6, packet.sourceHigh)) {
      return DropReason.LINK_LOCAL;
    }
    PortState port = packet.ingress;
    int check = nextHops.reversePath(port.number, packet.ipv6);
    return check == PortTable.REVERSE_PATH_OFF || strictestCheckPassed(packet) >= check
        ? null
        : DropReason.REVERSE_PATH;
  }

  private boolean passes(FirewallRules rules, Packet packet) {
    return !rules.covers(packet.ingress)
        || rules.accepts(
            packet,
            rules.matchesOnReversePath()
                ? strictestCheckPassed(packet)
                : PortTable.REVERSE_PATH_OFF);
  }

  /** {@return the strictest reverse-path check that the source passes} */
  private int strictestCheckPassed(Packet packet) {
    PortState port = packet.ingress;
    int value = port.table.lookup(packet.ipv6, packet.sourceHigh, packet.sourceLow);
    follow(value, packet.dscp, 0, returnRoute);
    return nextHops.strictestCheck(returnRoute, port.number);
  }

  private static DropReason whyNoPath(ResolvedRoute route) {
    return switch (route.kind) {
      case PathListWord.UNUSED -> DropReason.NO_ROUTE;
      case PathListWord.BLACKHOLE -> DropReason.BLACKHOLE;
      case PathListWord.UNREACHABLE -> DropReason.UNREACHABLE;
      case PathListWord.PROHIBIT -> DropReason.PROHIBIT;
      default -> DropReason.NO_NEXT_HOP;
    };
  }

  private static @Nullable DropReason checkHeader(Packet packet) {
    if (!packet.ipv6 && packet.headerLength > Ipv4.HEADER) {
      packet.errorDetail = Ipv4Options.check(packet.ip, packet.headerLength);
      if (packet.errorDetail == Ipv4Options.SOURCE_ROUTED) {
        return DropReason.SOURCE_ROUTE;
      }
      if (packet.errorDetail != Ipv4Options.GOOD) {
        return DropReason.BAD_OPTION;
      }
    }
    return packet.ttl <= 1 ? DropReason.TTL_EXCEEDED : null;
  }

  static boolean isLinkLocal(boolean ipv6, long high) {
    return ipv6 ? Ipv6.isLinkLocal(high) : Ipv4.isLinkLocal((int) (high >>> 32));
  }
}
