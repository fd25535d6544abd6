package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.ABOVE;
import static dev.trieway.forwarder.bpf.Condition.ANY_BIT;
import static dev.trieway.forwarder.bpf.Condition.AT_LEAST;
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
import static dev.trieway.forwarder.bpf.Register.R9;
import static dev.trieway.forwarder.bpf.Width.BYTE;
import static dev.trieway.forwarder.bpf.Width.DOUBLE;
import static dev.trieway.forwarder.bpf.Width.HALF;
import static dev.trieway.forwarder.bpf.Width.WORD;

import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Protocol;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.PortTable;

/**
 * Copies the IP header's fields to their slots, and hands over all but a plain, valid header
 * between two ordinary addresses. It starts from what {@link LinkInput} leaves.
 */
final class IpInput {
  private IpInput() {}

  static void write(Code code) {
    Assembler a = code.a;
    Label ipv6 = new Label();
    Label done = new Label();
    a.jumpIf(R0, EQUAL, Xdp.asLoaded(Ethernet.TYPE_IPV6), ipv6);
    a.jumpIf(R0, NOT_EQUAL, Xdp.asLoaded(Ethernet.TYPE_IPV4), code.handOver);
    ipv4(code);
    a.and(R9, PortTable.TAKES_IPV4).jump(done).place(ipv6);
    ipv6(code);
    a.and(R9, PortTable.TAKES_IPV6).place(done).jumpIf(R9, EQUAL, 0, code.handOver);
  }

  private static void ipv4(Code code) {
    Assembler a = code.a;
    Label noPorts = new Label();
    code.require(Ipv4.HEADER, code.handOver);
    a.load(BYTE, R0, R7, 0).jumpIf(R0, NOT_EQUAL, Ipv4.PLAIN, code.handOver);
    code.sum(R0, R1, 0, Ipv4.HEADER);
    code.fold(R0, R1);
    a.jumpIf(R0, NOT_EQUAL, 0xFFFF, code.handOver);
    a.load(HALF, R4, R7, Ipv4.LENGTH).swap(R4, 16).jumpIf(R4, BELOW, Ipv4.HEADER, code.handOver);
    setLength(code);
    ipv4Address(code, Ipv4.SOURCE, Slot.SOURCE_HIGH, Slot.SOURCE_LOW);
    ipv4Address(code, Ipv4.DESTINATION, Slot.HIGH, Slot.LOW);
    a.load(BYTE, R0, R7, Ipv4.TOS).shiftRight(R0, 2);
    code.set(Slot.DSCP, R0);

    // Ipv4.nextHopWord
    a.load(BYTE, R0, R7, Ipv4.TTL).jumpIf(R0, AT_MOST, 1, code.handOver);
    a.load(HALF, R0, R7, Ipv4.CHECKSUM).add(R0, 1);
    a.move(R1, R0).add(R1, 1).shiftRight(R1, 16).add(R0, R1).shiftLeft(R0, 16);
    a.load(HALF, R1, R7, Ipv4.TTL).add(R1, -1).or(R0, R1);
    code.set(Slot.PATCH, R0);

    code.zero(R3).load(BYTE, R2, R7, Ipv4.PROTOCOL).load(HALF, R0, R7, Ipv4.FRAGMENT);
    a.jumpIf(R0, ANY_BIT, Xdp.asLoaded(Ipv4.MORE_FRAGMENTS | Ipv4.OFFSET_MASK), noPorts);
    OffloadInput.write(code, false);
    readPorts(code, Ipv4.HEADER, noPorts);
    finish(code, Adjacencies.IPV4);
  }

  /** Martians, groups and link-local addresses are handed over. */
  private static void ipv4Address(Code code, int offset, Slot high, Slot low) {
    Assembler a = code.a;
    a.load(WORD, R0, R7, offset).swap(R0, 32).jumpIfLow(R0, EQUAL, -1, code.handOver);
    a.move(R1, R0).shiftRight(R1, 16).jumpIf(R1, EQUAL, 0xA9FE, code.handOver);
    a.shiftRight(R1, 8).jumpIf(R1, EQUAL, 0, code.handOver).jumpIf(R1, EQUAL, 127, code.handOver);
    a.shiftRight(R1, 4).jumpIf(R1, EQUAL, 0xE, code.handOver);
    a.shiftLeft(R0, 32);
    code.set(high, R0).move(R0, 0);
    code.set(low, R0);
  }

  private static void ipv6(Code code) {
    Assembler a = code.a;
    code.require(Ipv6.HEADER, code.handOver);
    a.load(WORD, R3, R7, 0).swap(R3, 32);
    a.move(R0, R3).shiftRight(R0, 28).jumpIf(R0, NOT_EQUAL, 6, code.handOver);
    a.move(R0, R3).shiftRight(R0, 22).and(R0, 0x3F);
    code.set(Slot.DSCP, R0).and(R3, Ipv6.FLOW_LABEL_MASK);
    a.load(HALF, R4, R7, Ipv6.PAYLOAD_LENGTH).swap(R4, 16).add(R4, Ipv6.HEADER);
    setLength(code);
    ipv6Address(code, Ipv6.SOURCE, Slot.SOURCE_HIGH, Slot.SOURCE_LOW);
    ipv6Address(code, Ipv6.DESTINATION, Slot.HIGH, Slot.LOW);

    a.load(BYTE, R0, R7, Ipv6.HOP_LIMIT).jumpIf(R0, AT_MOST, 1, code.handOver);
    a.load(WORD, R0, R7, Ipv6.PAYLOAD_LENGTH).add(R0, Ipv6.nextHopWord(0));
    code.set(Slot.PATCH, R0);

    a.load(BYTE, R2, R7, Ipv6.NEXT_HEADER).jumpIf(R2, EQUAL, Protocol.HOP_BY_HOP, code.handOver);
    OffloadInput.write(code, true);
    readPorts(code, Ipv6.HEADER, new Label());
    finish(code, Adjacencies.IPV6);
  }

  /** An ordinary address starts with a byte from 0x01 to 0xFD. */
  private static void ipv6Address(Code code, int offset, Slot high, Slot low) {
    Assembler a = code.a;
    a.load(BYTE, R0, R7, offset).add(R0, -1).jumpIf(R0, AT_LEAST, 0xFD, code.handOver);
    a.load(DOUBLE, R0, R7, offset).swap(R0, 64);
    code.set(high, R0).load(DOUBLE, R0, R7, offset + Long.BYTES).swap(R0, 64);
    code.set(low, R0);
  }

  /** Takes the packet's length from R4. A frame in several buffers seems too short. */
  private static void setLength(Code code) {
    code.set(Slot.LENGTH, R4);
    code.get(R0, Slot.LINK).add(R0, R4);
    code.get(R1, Slot.FRAME).jumpIf(R0, ABOVE, R1, code.handOver);
  }

  /** Puts the ports in R3, if the protocol in R2 has them and the length in R4 shows them. */
  private static void readPorts(Code code, int header, Label done) {
    Assembler a = code.a;
    Label hasPorts = new Label();
    a.jumpIf(R2, EQUAL, Protocol.TCP, hasPorts).jumpIf(R2, EQUAL, Protocol.UDP, hasPorts);
    a.jumpIf(R2, NOT_EQUAL, Protocol.SCTP, done);
    a.place(hasPorts).jumpIf(R4, BELOW, header + Integer.BYTES, done);
    code.require(header + Integer.BYTES, code.handOver);
    a.load(WORD, R3, R7, header).swap(R3, 32).place(done);
  }

  private static void finish(Code code, int family) {
    code.set(Slot.PROTOCOL, R2);
    code.set(Slot.PORTS, R3).move(R0, family);
    code.set(Slot.FAMILY, R0);
  }
}
