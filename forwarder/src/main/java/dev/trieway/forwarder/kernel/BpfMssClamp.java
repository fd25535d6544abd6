package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.policy.Policy;
import dev.trieway.forwarder.policy.PolicyLayout;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.table.PortTable;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * Clamps a SYN whose first option is the MSS, as every common host sends it. It hands over the
 * others.
 */
final class BpfMssClamp extends Step {
  private static final int VALUE = Tcp.HEADER + 2;
  private static final int END = VALUE + 2;
  private static final int NO_CLAMP = 0xFFFF;

  private final PolicyTable policy;

  BpfMssClamp(Shared shared, PolicyTable policy) {
    super(shared);
    this.policy = policy;
  }

  /** Sets {@link BpfPacket#clamped}. */
  void decide() {
    packet.clamped.set(0);
    code.rarely(
        packet.tcpFlags.has(Tcp.SYN),
        () ->
            code.block(done -> {
              code.jumpIf(packet.isWhole().not().or(packet.hasTransportBytes(END).not()), done);
              Variable maxMss = code.let(Value.of(NO_CLAMP));
              lower(maxMss, packet.ingress);
              lower(maxMss, packet.egress);
              code.jumpIf(maxMss.is(NO_CLAMP), done);
              Pointer tcp = frame.header(packet.transportInFrame(), END, handOver);
              code.jumpIf(tcp.u8(Tcp.DATA_OFFSET).shiftRight(4).times(4).below(END), done);
              handOverIf(tcp.be16(Tcp.HEADER).isNot(Tcp.MSS_OPTION));
              code.jumpIf(tcp.be16(VALUE).atMost(maxMss), done);
              // RFC 1624
              Value sum =
                  tcp.be16(Tcp.CHECKSUM).xor(0xFFFF).plus(tcp.be16(VALUE).xor(0xFFFF)).plus(maxMss);
              packet.clamped.set(
                  BpfArithmetic.fold(code, sum).xor(0xFFFF).or(maxMss.shiftLeft(16)));
            }));
  }

  /** Changes the frame. A worker that still got it would find nothing left to clamp. */
  void apply() {
    code.rarely(
        packet.clamped.isNot(0),
        () ->
            code.block(tooShort ->
                frame.rewrite(
                    packet.transportInFrame(),
                    END,
                    tooShort,
                    tcp -> {
                      tcp.u16(VALUE).set(packet.clamped.shiftRight(16).swapped(Short.SIZE));
                      tcp.u16(Tcp.CHECKSUM).set(packet.clamped.swapped(Short.SIZE));
                    })));
  }

  /** The same, on a copy whose TCP header is at this offset. */
  static void apply(ByteBuffer frame, int tcp, long clamped) {
    if (clamped != 0) {
      frame
          .order(ByteOrder.BIG_ENDIAN)
          .putChar(tcp + VALUE, (char) (clamped >>> 16))
          .putChar(tcp + Tcp.CHECKSUM, (char) clamped);
    }
  }

  /** Lowers an MSS to what a port's clamp allows. */
  private void lower(Variable maxMss, Value port) {
    code.scope(() -> {
      Variable clamp = code.variable();
      Variable ipHeader = code.let(Value.of(Ipv6.HEADER));
      code.when(packet.isIpv4(), () -> ipHeader.set(Ipv4.HEADER));
      tables.readPolicy(clamp, policy, port, PolicyLayout.MSS_CLAMP);
      code.when(
          clamp.is(Policy.CLAMP_TO_MTU),
          () -> clamp.set(tables.port(port).u32(PortTable.MTU).minus(ipHeader).minus(Tcp.HEADER)));
      code.when(clamp.isNot(0).and(clamp.below(maxMss)), () -> maxMss.set(clamp));
    });
  }
}
