package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.AT_LEAST;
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

import dev.trieway.fib.Fib;
import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.table.Adjacencies;

/**
 * Beside Linux, finds every packet that Linux might forward, before anything can hand it over. It
 * checks far less than {@link LinkInput} and {@link IpInput}, and fills the slots that a filter
 * reads.
 */
final class TransitInput {
  /** Linux skips any number of tags of VLAN 0, so a frame with more than these is dropped. */
  private static final int MAX_TAGS = 2;

  private TransitInput() {}

  static void write(Code code, Filter filter, Label notTransit) {
    Assembler a = code.a;
    Label ipv6 = new Label();
    Label read = new Label();
    code.zero(R0);
    code.set(Slot.BACKTRACKS, R0);
    code.set(Slot.LENGTH, R0).move(R0, code.plan.port());
    code.set(Slot.IN, R0);
    code.frame(Ethernet.HEADER, notTransit);
    tags(code, filter, notTransit);
    a.add(R7, Ethernet.HEADER).jumpIf(R0, EQUAL, Xdp.asLoaded(Ethernet.TYPE_IPV6), ipv6);
    a.jumpIf(R0, NOT_EQUAL, Xdp.asLoaded(Ethernet.TYPE_IPV4), notTransit);
    ipv4(code, notTransit);
    a.jump(read).place(ipv6);
    ipv6(code, notTransit);
    a.place(read);
    Blueprint.Tries local = code.plan.linuxLocal();
    if (local != null) {
      Label transit = new Label();
      TrieLookup.in(code, local, Slot.HIGH, Slot.LOW, transit);
      a.jumpIf(R0, NOT_EQUAL, Fib.NO_ROUTE, notTransit).place(transit);
    }
  }

  /** The first tag that names a VLAN chooses the sub-port. It leaves the EtherType in R0. */
  private static void tags(Code code, Filter filter, Label notTransit) {
    Assembler a = code.a;
    Label untagged = new Label();
    a.move(R3, Ethernet.HEADER).move(R9, 0);
    for (int tag = 0; tag <= MAX_TAGS; tag++) {
      Label tagged = new Label();
      Label next = new Label();
      a.load(HALF, R0, R7, Ethernet.TYPE)
          .jumpIf(R0, EQUAL, Xdp.asLoaded(Ethernet.TYPE_VLAN), tagged);
      a.jumpIf(R0, NOT_EQUAL, Xdp.asLoaded(Ethernet.TYPE_SERVICE_VLAN), untagged).place(tagged);
      if (tag == MAX_TAGS) {
        filter.refuse();
        break;
      }
      code.require(Ethernet.TAGGED_HEADER, notTransit);
      a.jumpIf(R9, NOT_EQUAL, 0, next).load(HALF, R9, R7, Ethernet.HEADER).swap(R9, 16);
      a.and(R9, Ethernet.VLAN_MASK).jumpIf(R0, NOT_EQUAL, Xdp.asLoaded(Ethernet.TYPE_VLAN), next);
      a.move(R4, R9).move(R2, code.plan.port());
      LinkInput.findSubPort(code, next);
      code.set(Slot.IN, R2).place(next).add(R7, Ethernet.TAG).add(R3, Ethernet.TAG);
    }
    a.place(untagged);
    code.set(Slot.LINK, R3);
  }

  private static void ipv4(Code code, Label notTransit) {
    Assembler a = code.a;
    code.require(Ipv4.HEADER, notTransit);
    a.load(WORD, R0, R7, Ipv4.DESTINATION).swap(R0, 32).jumpIfLow(R0, EQUAL, -1, notTransit);
    a.move(R1, R0).shiftRight(R1, 28).jumpIf(R1, EQUAL, 0xE, notTransit).shiftLeft(R0, 32);
    code.set(Slot.HIGH, R0).load(WORD, R0, R7, Ipv4.SOURCE).swap(R0, 64);
    code.set(Slot.SOURCE_HIGH, R0).move(R0, 0);
    code.set(Slot.LOW, R0);
    code.set(Slot.SOURCE_LOW, R0).load(BYTE, R0, R7, Ipv4.TOS).shiftRight(R0, 2);
    code.set(Slot.DSCP, R0).load(HALF, R0, R7, Ipv4.LENGTH).swap(R0, 16);
    code.set(Slot.LENGTH, R0).move(R0, Adjacencies.IPV4);
    code.set(Slot.FAMILY, R0);
  }

  private static void ipv6(Code code, Label notTransit) {
    Assembler a = code.a;
    code.require(Ipv6.HEADER, notTransit);
    a.load(DOUBLE, R0, R7, Ipv6.DESTINATION).swap(R0, 64).move(R1, R0).shiftRight(R1, 54);
    a.jumpIf(R1, EQUAL, 0xFE80 >>> 6, notTransit).jumpIf(R1, AT_LEAST, 0xFF00 >>> 6, notTransit);
    code.set(Slot.HIGH, R0).load(DOUBLE, R0, R7, Ipv6.DESTINATION + Long.BYTES).swap(R0, 64);
    code.set(Slot.LOW, R0).load(DOUBLE, R0, R7, Ipv6.SOURCE).swap(R0, 64);
    code.set(Slot.SOURCE_HIGH, R0).load(DOUBLE, R0, R7, Ipv6.SOURCE + Long.BYTES).swap(R0, 64);
    code.set(Slot.SOURCE_LOW, R0)
        .load(HALF, R0, R7, 0)
        .swap(R0, 16)
        .shiftRight(R0, 6)
        .and(R0, 0x3F);
    code.set(Slot.DSCP, R0)
        .load(HALF, R0, R7, Ipv6.PAYLOAD_LENGTH)
        .swap(R0, 16)
        .add(R0, Ipv6.HEADER);
    code.set(Slot.LENGTH, R0).move(R0, Adjacencies.IPV6);
    code.set(Slot.FAMILY, R0);
  }
}
