package dev.trieway.forwarder.kernel;

import static java.util.Objects.requireNonNull;

import dev.trieway.forwarder.bpf.Cell;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Width;
import dev.trieway.forwarder.flow.FlowState;
import dev.trieway.forwarder.flow.FlowTable;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.observe.LeftToLinux;
import dev.trieway.forwarder.table.Adjacencies;

/** Beside Linux, finds the next hop of a multipath route that Linux chose for the packet's flow. */
final class LinuxMultipath extends Step {
  /** The bit in {@link BpfPacket#missed}. */
  private static final int MISSED = 2;

  private final FlowLookup members;

  LinuxMultipath(Shared shared) {
    super(shared);
    Value isIpv6 = packet.family.minus(Adjacencies.IPV4);
    Value bits =
        packet.nextHeader.times(isIpv6).shiftLeft(FlowTable.PROTOCOL_SHIFT).or(packet.flowLabel);
    members = new FlowLookup(shared, packet.target, bits.plus(FlowTable.MEMBER));
  }

  /**
   * Emits the body for packets that need Linux's choice. With {@code ownHash} those are only
   * translated packets, which must leave by the port whose address NAT gives them.
   */
  void whereNeeded(Runnable body) {
    if (!requireNonNull(spec.flows()).ownHash()) {
      body.run();
    } else if (spec.hasConnections()) {
      code.when(packet.state.has(FlowState.TRANSLATED), body);
    }
  }

  /** Sets a cell to the adjacency, for the packet's {@link BpfPacket#group}. */
  void find(Cell adjacency) {
    Label missed = new Label();
    // Linux hashes an ICMP error by the packet inside it, and in IPv6 it can be queried only for
    // TCP and UDP.
    code.when(
        packet.isIpv4(),
        () -> handOverIf(packet.nextHeader.is(IpProtocol.ICMP), LeftToLinux.MULTIPATH),
        () ->
            handOverIf(
                packet.nextHeader.isAnyOf(IpProtocol.TCP, IpProtocol.UDP).not(),
                LeftToLinux.MULTIPATH));
    code.scope(() -> {
      Cell offset = code.cell(Width.U32);
      members.find(offset, missed);
      members.jumpIfExpired(offset, missed);
      Pointer entry = code.let(members.entry(offset));
      code.jumpIf(entry.u32(FlowTable.GROUP).isNot(packet.group), missed);
      members.markUsed(entry);
      adjacency.set(entry.u32(FlowTable.ADJACENCY));
    });
    code.on(
        missed,
        () -> {
          packet.missed.add(Value.of(MISSED));
          code.jump(exit(LeftToLinux.MULTIPATH));
        });
  }

  void countMiss() {
    code.when(
        packet.missed.has(MISSED),
        () -> members.countMiss(packet.ingress.shiftLeft(Integer.SIZE).or(packet.group)));
  }
}
