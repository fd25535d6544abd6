package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Cell;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.bpf.Width;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.ip.Tunnel;
import dev.trieway.forwarder.ip.Udp;
import dev.trieway.forwarder.table.PortTable;

/**
 * Hands over a packet whose sender may have left its checksum to an offload, on ports that do not
 * report this. Such a TCP or UDP checksum equals the pseudo-header's sum. A packet that could have
 * one further inside, such as a tunnel's, is always handed over.
 */
final class BpfOffloadInput extends Step {
  private static final int[] HIDING_PROTOCOLS = {
    IpProtocol.IPV4,
    IpProtocol.IPV6,
    IpProtocol.GRE,
    IpProtocol.SCTP,
    IpProtocol.ROUTING,
    IpProtocol.AUTHENTICATION,
    IpProtocol.DESTINATION_OPTIONS
  };

  private static final int CHUNK_BYTES = 64;

  /** Enough for an MTU of 1,500, plus the iteration that finds the end. */
  private static final int MAX_CHUNKS = 25;

  BpfOffloadInput(Shared shared) {
    super(shared);
  }

  void check() {
    code.block(done -> {
      Value flags = packet.ingressRecord.asPointer().u32(PortTable.FLAGS);
      code.jumpIf(flags.lacks(PortTable.UNMARKED_CHECKSUMS).or(packet.isWhole().not()), done);
      code.rarely(
          packet.nextHeader.isAnyOf(IpProtocol.UDP, IpProtocol.TCP).not(),
          () -> {
            handOverIf(packet.nextHeader.isAnyOf(HIDING_PROTOCOLS));
            code.jump(done);
          });
      code.scope(this::checkChecksum);
      code.rarely(
          packet
              .nextHeader
              .is(IpProtocol.UDP)
              .and(packet.hasTransportBytes(Udp.HEADER + Tunnel.MIN_INNER_BYTES)),
          () -> checkTunnel(done));
    });
  }

  /**
   * Compares the checksum with the pseudo-header's sum. A truncated TCP header is handed over,
   * since it was not read.
   */
  private void checkChecksum() {
    Label looksUnfinished = spec.besideLinux() ? handOver : new Label();
    Value length = packet.length.minus(packet.transport).swapped(Short.SIZE);
    Value sum = length.plus(packet.addressSum).plus(packet.protocol.shiftLeft(Byte.SIZE));
    code.scope(
        () -> code.jumpIf(BpfArithmetic.fold(code, sum).is(packet.checksum), looksUnfinished));
    if (!spec.besideLinux()) {
      code.on(looksUnfinished, this::handOverUnlessChecksumValid);
    }
    handOverIf(
        packet.nextHeader.is(IpProtocol.TCP).and(packet.hasTransportBytes(Tcp.HEADER).not()));
  }

  /**
   * One valid checksum in 65,536 happens to equal the pseudo-header's sum. A lingering program has
   * no worker to hand such a packet to, so it verifies the checksum itself.
   */
  private void handOverUnlessChecksumValid() {
    Pointer chunk = code.buffer(CHUNK_BYTES);
    Cell sum = code.cell(Width.U64);
    sum.set(packet.checksum);
    code.repeat(
        MAX_CHUNKS,
        handOver,
        chunks -> {
          Variable at = code.let(chunks.iteration().times(CHUNK_BYTES).plus(packet.transport));
          code.jumpIf(at.atLeast(packet.length), chunks.done());
          frame.copyOrZeros(
              packet.linkLength.plus(at), packet.length.minus(at), chunk, CHUNK_BYTES);
          sum.set(BpfArithmetic.sum(chunk, CHUNK_BYTES).plus(sum));
        });
    handOverIf(BpfArithmetic.fold(code, sum).isNot(0xFFFF));
  }

  /** The BPF version of {@link Tunnel#findInner}. */
  private void checkTunnel(Label done) {
    Variable at = code.let(packet.transport.plus(Udp.HEADER));
    Pointer window = code.buffer(Tunnel.MAX_HEADER_BYTES + Long.BYTES);
    search(at, window, Tunnel.MAX_HEADER_BYTES, done);
    at.set(
        at.plus(window.u8(0).and(Tunnel.GENEVE_OPTION_WORDS).times(4)).plus(Tunnel.GENEVE_HEADER));
    search(at, window, Tunnel.LINK_HEADERS.getLast(), done);
  }

  /**
   * Hands over if an inner IP header starts at {@code from}, or an even number of bytes up to
   * {@code further} after it.
   */
  private void search(Value from, Pointer window, int further, Label pastTheEnd) {
    int windowBytes = further + Ipv6.PAYLOAD_LENGTH + 2;
    code.jumpIf(from.plus(Tunnel.MIN_INNER_BYTES).above(packet.length), pastTheEnd);
    code.scope(() -> {
      Variable left = code.let(packet.length.minus(from));
      frame.copyOrZeros(packet.linkLength.plus(from), left, window, windowBytes);
      for (int at = 0; at <= further; at += 2) {
        Value version = window.u8(at).shiftRight(4);
        Value ipv4 = window.be16(at + Ipv4.LENGTH).plus(at);
        Value ipv6 = window.be16(at + Ipv6.PAYLOAD_LENGTH).plus(at + Ipv6.HEADER);
        code.rarely(ipv4.is(left), () -> handOverIf(version.is(4)));
        code.rarely(ipv6.is(left), () -> handOverIf(version.is(6)));
      }
    });
  }
}
