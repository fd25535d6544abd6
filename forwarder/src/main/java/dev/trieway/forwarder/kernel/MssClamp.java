package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.ANY_BIT;
import static dev.trieway.forwarder.bpf.Condition.AT_MOST;
import static dev.trieway.forwarder.bpf.Condition.BELOW;
import static dev.trieway.forwarder.bpf.Condition.EQUAL;
import static dev.trieway.forwarder.bpf.Condition.NOT_EQUAL;
import static dev.trieway.forwarder.bpf.Register.R0;
import static dev.trieway.forwarder.bpf.Register.R1;
import static dev.trieway.forwarder.bpf.Register.R2;
import static dev.trieway.forwarder.bpf.Register.R3;
import static dev.trieway.forwarder.bpf.Register.R4;
import static dev.trieway.forwarder.bpf.Register.R7;
import static dev.trieway.forwarder.bpf.Register.R8;
import static dev.trieway.forwarder.bpf.Register.R9;
import static dev.trieway.forwarder.bpf.Width.BYTE;
import static dev.trieway.forwarder.bpf.Width.HALF;
import static dev.trieway.forwarder.bpf.Width.WORD;

import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Register;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Protocol;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.policy.Policy;
import dev.trieway.forwarder.policy.PolicyLayout;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.PortTable;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * Clamps a SYN whose first option is the MSS, as every common host sends it. It hands over the
 * others.
 */
final class MssClamp {
  private static final int VALUE = Tcp.HEADER + 2;

  private MssClamp() {}

  /** Leaves the new MSS above the new checksum in {@link Slot#MSS}, or 0. */
  static void decide(Code code, PolicyTable policy) {
    Assembler a = code.a;
    Label notTcp = new Label();
    Label ipv6 = new Label();
    Label done = new Label();
    code.zero(R0);
    code.set(Slot.MSS, R0);
    code.ofPolicy(R2, policy, Slot.IN, PolicyLayout.MSS_CLAMP);
    code.ofPolicy(R3, policy, Slot.OUT, PolicyLayout.MSS_CLAMP);
    a.move(R0, R2).or(R0, R3).jumpIf(R0, EQUAL, 0, done);
    code.get(R0, Slot.PROTOCOL).jumpIf(R0, NOT_EQUAL, Protocol.TCP, notTcp);
    code.get(R0, Slot.LINK);
    code.seek(Ipv4.HEADER, code.handOver);
    code.get(R0, Slot.FAMILY).move(R9, Ipv6.HEADER).jumpIf(R0, NOT_EQUAL, Adjacencies.IPV4, ipv6);
    a.load(HALF, R0, R7, Ipv4.FRAGMENT).move(R9, Ipv4.HEADER);
    a.jumpIf(R0, ANY_BIT, Xdp.asLoaded(Ipv4.MORE_FRAGMENTS | Ipv4.OFFSET_MASK), done).place(ipv6);
    code.get(R0, Slot.LENGTH).subtract(R0, R9).jumpIf(R0, BELOW, VALUE + 2, done);
    a.add(R7, R9);
    code.require(VALUE + 2, code.handOver);
    a.load(BYTE, R0, R7, Tcp.FLAGS).and(R0, Tcp.SYN).jumpIf(R0, EQUAL, 0, done);
    a.load(BYTE, R0, R7, Tcp.DATA_OFFSET).jumpIf(R0, BELOW, ((VALUE + 2) / 4) << 4, done);
    a.load(HALF, R0, R7, Tcp.HEADER)
        .jumpIf(R0, NOT_EQUAL, Xdp.asLoaded(Tcp.MSS_OPTION), code.handOver);
    a.load(HALF, R8, R7, VALUE).swap(R8, 16).move(R4, R8);
    lower(code, R2, Slot.IN);
    lower(code, R3, Slot.OUT);
    a.jumpIf(R4, EQUAL, R8, done).load(HALF, R0, R7, Tcp.CHECKSUM).swap(R0, 16).xor(R0, 0xFFFF);
    a.xor(R8, 0xFFFF).add(R0, R8).add(R0, R4);
    code.fold(R0, R1);
    a.xor(R0, 0xFFFF).shiftLeft(R4, 16).or(R0, R4);
    code.set(Slot.MSS, R0).jump(done).place(notTcp);
    code.get(R1, Slot.FAMILY).jumpIf(R1, EQUAL, Adjacencies.IPV4, done);
    FilterInput.jumpIfExtension(a, R0, code.handOver);
    a.place(done);
  }

  /** Lowers R4 to what a port's clamp allows. The IP header's length is in R9. */
  private static void lower(Code code, Register clamp, Slot port) {
    Assembler a = code.a;
    Label number = new Label();
    Label done = new Label();
    a.jumpIf(clamp, EQUAL, 0, done).jumpIf(clamp, NOT_EQUAL, Policy.CLAMP_TO_MTU, number);
    code.port(clamp, port)
        .load(WORD, clamp, clamp, PortTable.MTU)
        .subtract(clamp, R9)
        .add(clamp, -Tcp.HEADER);
    a.place(number).jumpIf(R4, AT_MOST, clamp, done).move(R4, clamp).place(done);
  }

  /** Changes the frame. A worker that still got it would find nothing left to clamp. */
  static void write(Code code) {
    Assembler a = code.a;
    Label ipv4 = new Label();
    Label done = new Label();
    code.get(R2, Slot.MSS).jumpIf(R2, EQUAL, 0, done);
    code.get(R0, Slot.LINK).add(R0, Ipv4.HEADER);
    code.get(R1, Slot.FAMILY).jumpIf(R1, EQUAL, Adjacencies.IPV4, ipv4);
    a.add(R0, Ipv6.HEADER - Ipv4.HEADER).place(ipv4);
    code.seek(VALUE + 2, done);
    a.swap(R2, 32).store(HALF, R7, VALUE, R2).shiftRight(R2, 16).store(HALF, R7, Tcp.CHECKSUM, R2);
    a.place(done);
  }

  /** The same, on a copy whose TCP header is at this offset. */
  static void write(ByteBuffer frame, int tcp, long slot) {
    if (slot != 0) {
      frame
          .order(ByteOrder.BIG_ENDIAN)
          .putChar(tcp + VALUE, (char) (slot >>> 16))
          .putChar(tcp + Tcp.CHECKSUM, (char) slot);
    }
  }
}
