package dev.trieway.forwarder.loop;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv4Options;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.PacketRecord.Outcome;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.NextHopReader;
import dev.trieway.forwarder.table.ResolvedRoute;
import org.jspecify.annotations.Nullable;

/**
 * Checks a routed packet against the MTU, finds its neighbour and lowers its TTL. The header
 * changes only once nothing can stop the packet, so an ICMP error quotes it as it came.
 */
final class IpOutput {

  private final WorkerPorts ports;
  private final NextHopReader nextHops;
  private final NeighborQueue waiting;
  private final Splitter splitter;

  @Nullable MssClamp clamp;

  IpOutput(WorkerPorts ports, NextHopReader nextHops, NeighborQueue waiting, Splitter splitter) {

    this.ports = ports;
    this.nextHops = nextHops;
    this.waiting = waiting;
    this.splitter = splitter;
  }

  /** {@return why the packet was neither sent nor left waiting, or null} */
  @Nullable DropReason send(Packet packet, ResolvedRoute route) {
    int adjacency = route.adjacency;
    packet.adjacency = adjacency;
    DropReason reason = send(packet, ports.get(nextHops.port(adjacency)), adjacency, route.mtu);
    if (reason == null && packet.outcome == Outcome.SENT) {
      nextHops.count(adjacency, packet.length);
    }
    return reason;
  }

  /** Sends an answer to a link-local address through the ingress port, without a lookup. */
  @Nullable DropReason sendOnLink(Packet packet) {
    return send(packet, packet.ingress, Adjacencies.NONE, Integer.MAX_VALUE);
  }

  private @Nullable DropReason send(Packet packet, PortState egress, int adjacency, int routeMtu) {
    if (egress.isAbsent()) {
      return DropReason.PORT_DOWN;
    }
    if (!OffloadInput.read(packet)) {
      return DropReason.BAD_OFFLOAD;
    }
    int minMtu = packet.ipv6 ? Ipv6.MIN_MTU : PortSettings.MIN_MTU;
    packet.mtu = Math.min(Math.max(minMtu, routeMtu), nextHops.mtu(egress.number));
    if (packet.wireLength() > packet.mtu) {
      if (!packet.mayFragment) {
        packet.errorDetail = packet.mtu;
        return DropReason.TOO_BIG;
      }
      // The fragments' offsets would wrap, and one of them could look like a whole packet.
      if (Ipv4.fragmentOffset(packet.ip) + packet.length - packet.headerLength > Ipv4.MAX_LENGTH) {
        return DropReason.BAD_HEADER;
      }
    }
    long mac = 0;
    if (egress.linkType == LinkType.ETHERNET) {
      Family gateway = nextHops.family(adjacency);
      // RFC 2644: no directed broadcasts.
      if (gateway == null
          && !packet.ipv6
          && WorkerPorts.isBroadcast(egress, packet.destination4())) {
        return DropReason.MULTICAST;
      }
      Family family = gateway == null ? packet.family() : gateway;
      long high = gateway == null ? packet.destinationHigh : nextHops.high(adjacency);
      long low = gateway == null ? packet.destinationLow : nextHops.low(adjacency);
      mac = nextHops.mac(egress.number, family, high, low);
      if (mac == Adjacencies.UNRESOLVED) {
        packet.outcome = Outcome.WAITING;
        return egress.hasHost
            ? waiting.hold(packet, egress, family, high, low)
            : DropReason.NO_NEIGHBOR;
      }
    }
    if (!packet.generated) {
      updateHeader(packet, egress);
    }
    packet.outcome = Outcome.SENT;
    splitter.send(packet, egress, mac);
    return null;
  }

  private void updateHeader(Packet packet, PortState egress) {
    if (clamp != null) {
      clamp.apply(packet, egress);
    }
    long ip = packet.ip;
    if (packet.ipv6) {
      Mem.putU8(ip + Ipv6.HOP_LIMIT, packet.ttl - 1);
      return;
    }
    Mem.putInt(ip + Ipv4.TTL, Ipv4.decrementTtlWord(Mem.getInt(ip + Ipv4.TTL)));
    if (packet.headerLength > Ipv4.HEADER) {
      // RFC 1812 section 4.2.2.2: options record the address of the outgoing interface.
      Address own = ports.sourceFor(egress, Family.IPV4, packet.destinationHigh, 0);
      if (own != null) {
        Ipv4Options.record(ip, packet.headerLength, own.toInt());
        Ipv4.setChecksum(ip, packet.headerLength);
      }
    }
  }
}
