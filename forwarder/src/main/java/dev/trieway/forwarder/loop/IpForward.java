package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.ip.FlowHash;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv4Options;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.nexthop.Action.Terminal;
import dev.trieway.forwarder.nexthop.Adjacency;
import dev.trieway.forwarder.nexthop.NextHopReader;
import dev.trieway.forwarder.nexthop.PathList;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import org.jspecify.annotations.Nullable;

/**
 * Looks a valid packet up, and decides whether it may go on. As in Linux the route comes before the
 * TTL, so the router's own packets and those without a route never count as expired.
 */
final class IpForward {
  private final NextHopReader nextHops;
  private final IpOutput output;

  IpForward(NextHopReader nextHops, IpOutput output) {
    this.nextHops = nextHops;
    this.output = output;
  }

  /** {@return why the packet was not sent on, or null} */
  @Nullable DropReason route(Packet packet) {
    boolean linkLocal = isLinkLocal(packet, packet.destinationHigh);
    if (linkLocal && packet.generated) {
      return output.sendOnLink(packet);
    }
    if (linkLocal && packet.ipv6) {
      return packet.ingress.hasHost || Ports.isForIngress(packet)
          ? DropReason.NO_LISTENER
          : DropReason.LINK_LOCAL;
    }
    packet.lookedUp = true;
    packet.fibValue =
        packet.ingress.table.lookup(packet.ipv6, packet.destinationHigh, packet.destinationLow);
    PathList list = nextHops.follow(packet.fibValue, packet.dscp);
    packet.pathList = list;
    if (list != null && list.action() == Terminal.LOCAL) {
      return DropReason.NO_LISTENER;
    }
    DropReason reason = packet.generated ? null : checkSource(packet, linkLocal);
    if (reason != null) {
      return reason;
    }
    if (list == null || list.size() == 0) {
      return whyNoPath(list);
    }
    reason = checkHeader(packet);
    if (reason != null) {
      return reason;
    }
    Adjacency only = list.only();
    return output.send(
        packet,
        only != null ? only : list.pick(FlowHash.of(packet.ip, packet.length, packet.ipv6)));
  }

  /** RFC 3927 section 2.7, RFC 4291 section 2.5.6, and RFC 3704. */
  private @Nullable DropReason checkSource(Packet packet, boolean linkLocalDestination) {
    if (linkLocalDestination || isLinkLocal(packet, packet.sourceHigh)) {
      return DropReason.LINK_LOCAL;
    }
    PortState port = packet.ingress;
    ReversePath check = port.settings.reversePath();
    if (check == ReversePath.OFF) {
      return null;
    }
    int value = port.table.lookup(packet.ipv6, packet.sourceHigh, packet.sourceLow);
    PathList back = nextHops.follow(value, packet.dscp);
    boolean passes =
        back != null && (check == ReversePath.STRICT ? back.uses(port.number) : back.size() > 0);
    return passes ? null : DropReason.REVERSE_PATH;
  }

  private static DropReason whyNoPath(@Nullable PathList list) {
    if (list == null) {
      return DropReason.NO_ROUTE;
    }
    if (list.action() == Terminal.BLACKHOLE) {
      return DropReason.BLACKHOLE;
    }
    if (list.action() == Terminal.UNREACHABLE) {
      return DropReason.UNREACHABLE;
    }
    return list.action() == Terminal.PROHIBIT ? DropReason.PROHIBIT : DropReason.NO_NEXT_HOP;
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

  private static boolean isLinkLocal(Packet packet, long high) {
    return packet.ipv6 ? Ipv6.isLinkLocal(high) : Ipv4.isLinkLocal((int) (high >>> 32));
  }
}
