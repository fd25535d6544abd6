package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.table.NextHopReader;
import org.jspecify.annotations.Nullable;

/** Reads the link header, finds the frame's sub-port, and has {@link IpInput} read the rest. */
final class LinkInput {
  private LinkInput() {}

  /** {@return why the frame cannot be routed, or null} */
  static @Nullable DropReason read(Packet packet, NextHopReader tables) {
    DropReason reason =
        packet.ingress.linkType == LinkType.IP ? bare(packet) : ethernet(packet, tables);
    return packet.ingress.isUp() ? reason : DropReason.PORT_DOWN;
  }

  private static @Nullable DropReason bare(Packet packet) {
    if (packet.frameLength == 0) {
      return DropReason.TRUNCATED;
    }
    int version = Mem.getU8(packet.frame) >>> 4;
    packet.ipv6 = version == 6;
    return version == 4 || version == 6 ? IpInput.read(packet) : DropReason.NOT_IP;
  }

  private static @Nullable DropReason ethernet(Packet packet, NextHopReader tables) {
    if (packet.frameLength < Ethernet.HEADER) {
      return DropReason.TRUNCATED;
    }
    int header = Ethernet.HEADER;
    int type = Mem.getU16Be(packet.frame + Ethernet.TYPE);
    int tag = packet.vlanTag;
    if (tag == 0 && Ethernet.isTag(type)) {
      if (packet.frameLength < Ethernet.TAGGED_HEADER) {
        return DropReason.TRUNCATED;
      }
      header = Ethernet.TAGGED_HEADER;
      tag = type << 16 | Mem.getU16Be(packet.frame + Ethernet.HEADER);
      type = Mem.getU16Be(packet.frame + Ethernet.TYPE + Ethernet.TAG);
    }
    if (tag != 0 && (Ethernet.isTag(type) || !enterVlan(packet, tag))) {
      return DropReason.UNKNOWN_VLAN;
    }
    packet.ip = packet.frame + header;
    packet.headroom = header;
    packet.ipv6 = type == Ethernet.TYPE_IPV6;
    DropReason reason =
        packet.ipv6 || type == Ethernet.TYPE_IPV4 ? IpInput.read(packet) : DropReason.NOT_IP;

    // RFC 1812 section 5.3.4: what came as a link-layer broadcast or multicast is not forwarded.
    long destination = Ethernet.destination(packet.frame);
    if (Ethernet.isGroup(destination)) {
      return reason == DropReason.NOT_IP ? reason : DropReason.MULTICAST;
    }
    if (destination != tables.portMac(packet.ingress.number)
        && packet.ingress.hasVirtualMac(destination)) {
      packet.destinationMac = destination;
    }
    boolean ours =
        destination == tables.portMac(packet.ingress.number)
            || packet.ingress.anyMac
            || packet.destinationMac != Packet.OWN_MAC;
    return ours ? reason : DropReason.FOREIGN_MAC;
  }

  private static boolean enterVlan(Packet packet, int tag) {
    PortState subPort = packet.ingress.forTag(tag);
    if (subPort != null) {
      packet.ingress.moveCount(subPort, packet.frameLength);
      packet.ingress = subPort;
    }
    return subPort != null;
  }
}
