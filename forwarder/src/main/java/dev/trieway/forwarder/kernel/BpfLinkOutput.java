package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Cell;
import dev.trieway.forwarder.bpf.Helper;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.bpf.Width;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.table.PortTable;
import java.util.function.Consumer;

/** Gives the frame its new link header and TTL, and sends it. */
final class BpfLinkOutput extends Step {
  /** Both families have the TTL and any checksum within this many bytes. */
  private static final int REWRITTEN_IP_BYTES = 12;

  private final FrameCounting counting;

  BpfLinkOutput(Shared shared, FrameCounting counting) {
    super(shared);
    this.counting = counting;
  }

  /**
   * Hands over a multi-buffer frame whose first buffer is too short to rewrite, or for the egress
   * driver.
   */
  void check() {
    code.rarely(
        frame.firstBufferLength().isNot(packet.frameLength),
        () -> {
          Variable header = headerLength();
          Value minimum = egress().u32(PortTable.MIN_FIRST_BUFFER).plus(packet.linkLength);
          Variable first = code.let(frame.firstBufferLength().plus(header));
          handOverIf(first.below(minimum));
          code.when(
              header.isNot(packet.linkLength),
              () -> handOverIf(first.below(packet.linkLength.plus(Ethernet.HEADER))));
          // Not every driver can pad a multi-buffer frame.
          handOverIf(
              packet.frameLength.plus(header).below(packet.linkLength.plus(Ethernet.MIN_FRAME)));
        });
  }

  /** {@code translate} emits any NAT, and gets the label to jump to if the frame is too short. */
  void send(Consumer<Label> translate) {
    Label impossible = new Label();
    Cell sent = code.cell(Width.U32);
    code.scope(() -> {
      Variable header = headerLength();
      sent.set(header.plus(packet.length));
      code.rarely(
          header.isNot(packet.linkLength),
          () -> frame.moveStart(packet.linkLength.minus(header), handOver));
      fitEnd(sent, packet.frameLength.plus(header).minus(packet.linkLength));
      code.when(
          header.is(Ethernet.HEADER),
          () -> rewrite(Ethernet.HEADER, impossible),
          () -> rewrite(Ethernet.TAGGED_HEADER, impossible));
      packet.linkLength.set(header);
    });
    translate.accept(impossible);
    counting.sent(sent);
    code.exit(Helper.REDIRECT.result(egress().u32(PortTable.INDEX), Value.of(0)));
    code.on(impossible, () -> code.exit(Xdp.ABORTED));
  }

  /**
   * Trims the frame to its packet, but pads a short one with zeros to Ethernet's minimum, which
   * some NICs need.
   */
  private void fitEnd(Value unpadded, Value present) {
    code.scope(() -> {
      Variable wanted = code.let(unpadded);
      code.rarely(wanted.below(Ethernet.MIN_FRAME), () -> wanted.set(Ethernet.MIN_FRAME));
      code.rarely(wanted.isNot(present), () -> frame.moveEnd(wanted.minus(present)));
      code.rarely(wanted.isNot(unpadded), () -> zeroPadding(unpadded));
    });
  }

  private void zeroPadding(Value from) {
    int maxPadding = Ethernet.MIN_FRAME - Ethernet.HEADER - Ipv4.HEADER;
    Pointer zeros = code.buffer(maxPadding);
    zeros.clear(maxPadding);
    Variable bytes = code.let(Value.of(Ethernet.MIN_FRAME).minus(from));
    code.when(
        bytes.atLeast(1).and(bytes.atMost(maxPadding)), () -> frame.write(from, zeros, bytes));
  }

  /**
   * Writes the MAC addresses, any tag and the TTL. The EtherType is already in place, just before
   * the IP header.
   */
  private void rewrite(int header, Label tooShort) {
    frame.rewrite(
        Value.of(0),
        header,
        tooShort,
        link -> {
          Pointer port = code.let(egress());
          Variable own = code.let(port.u64(PortTable.MAC));
          link.u64(0).set(own.shiftLeft(48).or(packet.neighborMac));
          link.u32(Long.BYTES).set(own.shiftRight(16));
          if (header == Ethernet.TAGGED_HEADER) {
            Value tag = port.u32(PortTable.VLAN).or(Value.of((long) Ethernet.TYPE_VLAN << 16));
            link.u32(Ethernet.TYPE).set(tag.swapped(Integer.SIZE));
          }
        });
    frame.rewrite(Value.of(header), REWRITTEN_IP_BYTES, tooShort, this::lowerTtl);
  }

  /** The BPF version of {@link Ipv4#decrementTtlWord}. */
  private void lowerTtl(Pointer ip) {
    code.when(
        packet.isIpv4(),
        () -> {
          Variable checksum = code.let(ip.u16(Ipv4.CHECKSUM).plus(1));
          ip.u16(Ipv4.CHECKSUM).set(checksum.plus(1).shiftRight(16).plus(checksum));
          ip.u8(Ipv4.TTL).set(packet.ttl.minus(1));
        },
        () -> ip.u8(Ipv6.HOP_LIMIT).set(packet.ttl.minus(1)));
  }

  private Variable headerLength() {
    Variable header = code.let(Value.of(Ethernet.HEADER));
    code.rarely(egress().u32(PortTable.VLAN).isNot(0), () -> header.set(Ethernet.TAGGED_HEADER));
    return header;
  }

  private Pointer egress() {
    return packet.egressRecord.asPointer();
  }
}
