package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Cell;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.bpf.Width;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Protocol;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.ip.Tunnel;
import dev.trieway.forwarder.ip.Udp;
import dev.trieway.forwarder.table.PortTable;
import java.util.List;

/**
 * On a port that does not mark them, hands over a packet whose sender may have left a checksum
 * unfinished. Such a TCP or UDP checksum is the pseudo-header's sum. Where one could lie deeper, as
 * in a tunnel, the packet is handed over without looking.
 */
final class OffloadInput extends Step {
  private static final int[] HIDING_PROTOCOLS = {
    Protocol.IPV4,
    Protocol.IPV6,
    Protocol.GRE,
    Protocol.SCTP,
    Protocol.ROUTING,
    Protocol.AUTHENTICATION,
    Protocol.DESTINATION_OPTIONS
  };

  OffloadInput(Shared shared) {
    super(shared);
  }

  void check() {
    code.block(done -> {
      Value flags = tables.port(packet.ingress).u32(PortTable.FLAGS);
      code.jumpIf(flags.lacks(PortTable.UNMARKED_CHECKSUMS).or(packet.isWhole().not()), done);
      code.when(
          packet.nextHeader.is(Protocol.TCP),
          () -> {
            checkChecksum(Tcp.CHECKSUM, done);
            code.jump(done);
          });
      code.when(
          packet.nextHeader.is(Protocol.UDP),
          () -> {
            checkChecksum(Udp.CHECKSUM, done);
            checkTunnel(done);
          },
          () -> handOverIf(packet.nextHeader.isAnyOf(HIDING_PROTOCOLS)));
    });
  }

  private void checkChecksum(int field, Label absent) {
    code.jumpIf(packet.showsTransport(field + 2).not(), absent);
    code.scope(() -> {
      Value checksum = frame.header(packet.transportInFrame().plus(field), 2, handOver).be16(0);
      Value sum = packet.length.minus(packet.transport).plus(packet.protocol);
      for (Packet.IpAddress address : List.of(packet.source, packet.destination)) {
        for (Value half : List.of(address.high(), address.low())) {
          sum = sum.plus(half.low32()).plus(half.shiftRight(Integer.SIZE));
        }
      }
      handOverIf(Arithmetic.fold(code, sum).is(checksum));
    });
  }

  /** {@link Tunnel#findInner} */
  private void checkTunnel(Label none) {
    code.jumpIf(packet.showsTransport(Udp.HEADER + Tunnel.LEAST_INNER_BYTES).not(), none);
    Cell at = code.cell(Width.U16);
    Cell afterGeneve = code.cell(Width.U16);
    at.set(packet.transport.plus(Udp.HEADER));
    code.scope(() -> {
      Value first = frame.header(packet.linkLength.plus(at), 1, handOver).u8(0);
      afterGeneve.set(
          first.and(Tunnel.GENEVE_OPTION_WORDS).times(4).plus(Tunnel.GENEVE_HEADER).plus(at));
    });
    code.block(searched ->
        code.repeat(
            Tunnel.MOST_HEADER_BYTES / 2 + 1,
            searched,
            _ -> {
              handOverIfInner(at, none);
              at.add(Value.of(2));
            }));
    for (int link : Tunnel.LINK_HEADERS) {
      code.scope(() -> handOverIfInner(afterGeneve.plus(link), none));
    }
  }

  private void handOverIfInner(Value at, Label pastTheEnd) {
    code.jumpIf(at.plus(Tunnel.LEAST_INNER_BYTES).above(packet.length), pastTheEnd);
    Pointer inner = frame.header(packet.linkLength.plus(at), Long.BYTES, handOver);
    Variable left = code.let(packet.length.minus(at));
    Value version = inner.u8(0).shiftRight(4);
    handOverIf(inner.be16(Ipv4.LENGTH).is(left).and(version.is(4)));
    handOverIf(inner.be16(Ipv6.PAYLOAD_LENGTH).plus(Ipv6.HEADER).is(left).and(version.is(6)));
  }
}
