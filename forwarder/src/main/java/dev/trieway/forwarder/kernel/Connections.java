package dev.trieway.forwarder.kernel;

import static java.util.Objects.requireNonNull;

import dev.trieway.forwarder.bpf.Cell;
import dev.trieway.forwarder.bpf.Condition;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.bpf.Width;
import dev.trieway.forwarder.flow.FlowState;
import dev.trieway.forwarder.flow.FlowTable;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.ip.Udp;
import dev.trieway.forwarder.observe.LeftToLinux;
import java.util.function.Consumer;

/** Finds the flow entry of a packet that Linux would track, and applies the same NAT as Linux. */
final class Connections extends Step {
  /** The bit in {@link BpfPacket#missed}. */
  private static final int MISSED = 1;

  private static final int OPENS_OR_CLOSES = Tcp.SYN | Tcp.FIN | Tcp.RST;

  private final FlowLookup flows;

  Connections(Shared shared) {
    super(shared);
    Value bits = packet.protocol.shiftLeft(FlowTable.PROTOCOL_SHIFT).or(packet.firstWord);
    flows = new FlowLookup(shared, packet.destination, bits);
  }

  /**
   * Sets the packet's state and target. It runs before any step that can hand over, so that it sees
   * every FIN and RST.
   */
  void find() {
    Label missed = new Label();
    packet.state.set(FlowState.NO_FLOW);
    packet.flow.set(0);
    code.block(none -> {
      code.jumpIf(
          packet.isOf(requireNonNull(spec.firewall()).table().firewall.stateful()).not(), none);
      code.jumpIf(packet.nextHeader.isAnyOf(IpProtocol.TCP, IpProtocol.UDP).not(), none);
      code.jumpIf(packet.isWhole().not().or(packet.hasTransportBytes(Udp.HEADER).not()), none);
      flows.find(packet.flow, missed);
      code.rarely(
          packet.tcpFlags.has(OPENS_OR_CLOSES),
          () -> {
            // Ends both directions, so that Linux sees the last ACK too.
            entry().u8(FlowTable.ENDED).set(1);
            flows.entry(entry().u32(FlowTable.REVERSE_ENTRY)).u8(FlowTable.ENDED).set(1);
            code.jump(none);
          });
      flows.jumpIfExpired(packet.flow, missed);
      code.scope(() -> jumpIfInvalid(none));
      Pointer entry = code.let(entry());
      code.jumpIf(entry.u8(FlowTable.ENDED).isNot(0), missed);
      packet.state.set(entry.u8(FlowTable.STATE));
      BpfPacket.IpAddress target = FlowLookup.address(entry, FlowTable.NEW_DESTINATION);
      packet.target.high().set(target.high());
      code.when(packet.isIpv4().not(), () -> packet.target.low().set(target.low()));
    });
    code.on(
        missed,
        () -> code.when(packet.tcpFlags.lacks(OPENS_OR_CLOSES), () -> packet.missed.set(MISSED)));
  }

  /**
   * Hands over until Linux has seen the flow leave by this egress port. Linux deletes a masqueraded
   * connection whose port has changed, and control then removes its entries.
   */
  void checkEgress() {
    whenFlow(entry -> {
      code.rarely(
          entry.u16(FlowTable.EGRESS).isNot(packet.egress),
          () -> {
            code.when(
                entry.u16(FlowTable.WANTED_EGRESS).isNot(packet.egress),
                () -> {
                  entry.u16(FlowTable.WANTED_EGRESS).set(packet.egress);
                  flows.report(Value.of(0));
                });
            code.jump(exit(LeftToLinux.CONNECTION));
          });
      flows.markUsed(entry);
    });
  }

  /** Changes the addresses, the ports and the checksums. */
  void translate(Label tooShort) {
    code.when(
        packet.state.has(FlowState.TRANSLATED),
        () -> {
          Pointer entry = code.let(entry());
          BpfPacket.IpAddress source = FlowLookup.address(entry, FlowTable.NEW_SOURCE);
          code.when(
              packet.isIpv4(),
              () ->
                  frame.rewrite(
                      packet.linkLength,
                      Ipv4.HEADER,
                      tooShort,
                      ip -> {
                        ip.u32(Ipv4.SOURCE).set(source.high().swapped(Long.SIZE));
                        ip.u32(Ipv4.DESTINATION).set(packet.target.high().swapped(Long.SIZE));
                        adjust(ip.u16(Ipv4.CHECKSUM), entry.u16(FlowTable.IP_CHECKSUM_DELTA));
                      }),
              () ->
                  frame.rewrite(
                      packet.linkLength,
                      Ipv6.HEADER,
                      tooShort,
                      ip -> {
                        putIpv6(ip.plus(Ipv6.SOURCE), source);
                        putIpv6(ip.plus(Ipv6.DESTINATION), packet.target);
                      }));
          translateTransport(entry, tooShort);
        });
  }

  void countMiss() {
    // A flow entry would not let the program forward these packets.
    Condition cannotOffload =
        packet.reason.isAnyOf(LeftToLinux.PORT.number(), LeftToLinux.PACKET.number());
    code.when(
        packet.missed.has(MISSED).and(cannotOffload.not()),
        () -> {
          Cell forHost = code.cell(Width.U8);
          forHost.set(0);
          code.when(packet.reason.is(LeftToLinux.HOST.number()), () -> forHost.set(1));
          flows.countMiss(forHost);
        });
  }

  void whenFlow(Consumer<Pointer> body) {
    code.when(packet.state.has(FlowState.ESTABLISHED), () -> body.accept(code.let(entry())));
  }

  /** Jumps for packets that connection tracking treats as invalid, and so does not translate. */
  private void jumpIfInvalid(Label invalid) {
    Value length = packet.length.minus(packet.transport);
    code.when(
        packet.protocol.is(IpProtocol.UDP),
        () -> {
          Pointer udp = frame.header(packet.transportInFrame(), Udp.HEADER, invalid);
          code.jumpIf(udp.be16(Udp.LENGTH).isNot(length), invalid);
        },
        () -> {
          code.jumpIf(packet.tcpFlags.lacks(Tcp.ACK), invalid);
          Pointer tcp = frame.header(packet.transportInFrame(), Tcp.HEADER, invalid);
          Variable header = code.let(tcp.u8(Tcp.DATA_OFFSET).shiftRight(4).times(4));
          code.jumpIf(header.below(Tcp.HEADER).or(header.above(length)), invalid);
        });
  }

  /** Rewrites the ports and the checksum. A UDP checksum of 0 means that there is none. */
  private void translateTransport(Pointer entry, Label tooShort) {
    Value ports = entry.u32(FlowTable.NEW_PORTS).swapped(Integer.SIZE);
    Value change = entry.u16(FlowTable.TRANSPORT_CHECKSUM_DELTA);
    code.when(
        packet.protocol.is(IpProtocol.TCP),
        () ->
            frame.rewrite(
                packet.transportInFrame(),
                Tcp.HEADER,
                tooShort,
                tcp -> {
                  tcp.u32(0).set(ports);
                  adjust(tcp.u16(Tcp.CHECKSUM), change);
                }),
        () ->
            frame.rewrite(
                packet.transportInFrame(),
                Udp.HEADER,
                tooShort,
                udp -> {
                  udp.u32(0).set(ports);
                  Cell checksum = udp.u16(Udp.CHECKSUM);
                  code.when(
                      checksum.isNot(0),
                      () -> {
                        adjust(checksum, change);
                        code.rarely(checksum.is(0), () -> checksum.set(0xFFFF));
                      });
                }));
  }

  /** RFC 1624 */
  private void adjust(Cell checksum, Value change) {
    code.scope(() -> {
      Variable sum = code.let(checksum.xor(0xFFFF).plus(change));
      checksum.set(sum.shiftRight(16).plus(sum).xor(0xFFFF));
    });
  }

  private static void putIpv6(Pointer to, BpfPacket.IpAddress address) {
    to.u64(0).set(address.high().swapped(Long.SIZE));
    to.u64(Long.BYTES).set(address.low().swapped(Long.SIZE));
  }

  private Pointer entry() {
    return flows.entry(packet.flow);
  }
}
