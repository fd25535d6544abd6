package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.firewall.AddressField;
import dev.trieway.forwarder.firewall.CompiledRule;
import dev.trieway.forwarder.firewall.Firewall;
import dev.trieway.forwarder.firewall.FirewallReader;
import dev.trieway.forwarder.firewall.FirewallTable;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.flow.FlowState;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.policy.Classifier;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.NextHopReader;
import java.util.BitSet;

/**
 * One worker's use of Linux's firewall. Workers cannot pass a packet to Linux, so one that only
 * Linux could decide is dropped.
 */
final class FirewallRules implements AutoCloseable {
  private final FirewallReader reader;
  private final NextHopReader nextHops;
  private final int worker;
  private final BitSet ports = new BitSet();
  private final Firewall.VirtualMac[] virtualMacs;
  private final boolean matchesOnReversePath;

  FirewallRules(FirewallTable table, NextHopReader nextHops, int worker) {
    this.nextHops = nextHops;
    this.worker = worker;
    reader = new FirewallReader(table);
    table.firewall.ports().forEach(ports::set);
    virtualMacs = table.firewall.virtualMacs().toArray(Firewall.VirtualMac[]::new);
    matchesOnReversePath = table.fields.containsKey(PacketField.REVERSE_PATH);
  }

  /** {@return whether the firewall applies to packets received on a port} */
  boolean covers(PortState port) {
    return ports.get(port.number);
  }

  boolean matchesOnReversePath() {
    return matchesOnReversePath;
  }

  /** {@return whether a routed packet may go on} */
  boolean accepts(Packet packet, int reversePath) {
    int adjacency = packet.route.adjacency;
    reader.set(PacketField.INGRESS, device(packet));
    reader.set(
        PacketField.EGRESS,
        adjacency == Adjacencies.NONE ? PacketField.NO_DEVICE : nextHops.port(adjacency));
    reader.set(PacketField.REVERSE_PATH, reversePath);
    reader.set(PacketField.STATE, FlowState.NO_FLOW);
    readHeaders(packet);
    int number = reader.evaluate(packet.family());
    if (!packet.waited) {
      reader.count(worker, packet.length);
    }
    CompiledRule rule =
        number == FirewallReader.TOO_MANY_STEPS ? null : reader.table.rules.get(number);
    packet.firewallRule = rule;
    return rule != null && rule.verdict() == CompiledRule.Verdict.ACCEPT;
  }

  private int device(Packet packet) {
    if (packet.destinationMac == Packet.OWN_MAC) {
      return packet.ingress.number;
    }
    for (Firewall.VirtualMac each : virtualMacs) {
      if (each.port() == packet.ingress.number && each.mac().wireBits() == packet.destinationMac) {
        return each.device();
      }
    }
    return PacketField.NO_DEVICE;
  }

  private void readHeaders(Packet packet) {
    int shape = shape(packet);
    boolean readable = shape == PacketField.Shape.PLAIN || shape == PacketField.Shape.EXTENDED;
    long header = packet.ip + packet.transport;
    int firstWord =
        readable && Classifier.headerBytes(packet.protocol) > 0 ? Mem.getIntBe(header) : 0;
    // A length condition applies to the segments that a GSO frame becomes on the wire.
    boolean merged =
        Offload.gsoType(packet.frameOffload) != Offload.GSO_NONE && OffloadInput.read(packet);
    reader.set(PacketField.SHAPE, shape);
    reader.set(PacketField.PROTOCOL, packet.protocol);
    reader.set(PacketField.DSCP, packet.dscp);
    reader.set(PacketField.TTL, packet.ttl);
    reader.set(PacketField.LENGTH, merged ? packet.wireLength() : packet.length);
    reader.set(PacketField.SOURCE_PORT, firstWord >>> 16);
    reader.set(PacketField.DESTINATION_PORT, firstWord & 0xFFFF);
    reader.set(
        PacketField.TCP_FLAGS,
        readable && packet.protocol == IpProtocol.TCP ? Mem.getU8(header + Tcp.FLAGS) : 0);
    reader.set(AddressField.SOURCE, packet.sourceHigh, packet.sourceLow);
    reader.set(AddressField.DESTINATION, packet.destinationHigh, packet.destinationLow);
  }

  private static int shape(Packet packet) {
    if (Filter.hidesHeaders(packet)) {
      return PacketField.Shape.UNREADABLE;
    } else if (packet.fragmentOffset != 0) {
      return PacketField.Shape.LATER_FRAGMENT;
    }
    boolean isPlain =
        !packet.fragment && packet.transport == (packet.ipv6 ? Ipv6.HEADER : Ipv4.HEADER);
    return isPlain ? PacketField.Shape.PLAIN : PacketField.Shape.EXTENDED;
  }

  @Override
  public void close() {
    reader.close();
  }
}
