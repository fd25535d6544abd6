package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.ABOVE;
import static dev.trieway.forwarder.bpf.Condition.ANY_BIT;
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
import static dev.trieway.forwarder.bpf.Width.DOUBLE;
import static dev.trieway.forwarder.bpf.Width.HALF;
import static dev.trieway.forwarder.bpf.Width.WORD;

import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.table.Area;
import dev.trieway.forwarder.table.PortTable;

/**
 * Finds the frame's sub-port, and checks that the frame is for it. It leaves the IP header at R7,
 * the frame's end at R8, the port's flags in R9 and the EtherType in R0.
 */
final class LinkInput {
  private LinkInput() {}

  static void write(Code code) {
    Assembler a = code.a;
    Label found = new Label();
    code.frame(Ethernet.HEADER + Ipv4.HEADER, code.handOver);
    a.move(R1, R8).subtract(R1, R7);
    code.set(Slot.FRAME, R1);
    a.load(DOUBLE, R9, R7, 0).shiftLeft(R9, 16).shiftRight(R9, 16);
    a.load(HALF, R0, R7, Ethernet.TYPE).move(R2, code.plan.port()).move(R3, Ethernet.HEADER);
    a.jumpIf(R0, NOT_EQUAL, Xdp.asLoaded(Ethernet.TYPE_VLAN), found);

    a.load(HALF, R4, R7, Ethernet.HEADER).swap(R4, 16).and(R4, Ethernet.VLAN_MASK);
    a.load(HALF, R0, R7, Ethernet.TYPE + Ethernet.TAG);
    a.move(R3, Ethernet.TAGGED_HEADER).add(R7, Ethernet.TAG);
    a.jumpIf(R4, EQUAL, 0, found); // VLAN 0 carries nothing but a priority.
    findSubPort(code, code.handOver);

    a.place(found).add(R7, Ethernet.HEADER);
    code.set(Slot.IN, R2);
    code.set(Slot.LINK, R3);
    code.port(R1, Slot.IN).load(DOUBLE, R2, R1, PortTable.MAC);
    checkMac(code);
    a.jumpIf(R9, ANY_BIT, 1, code.handOver);
    a.load(WORD, R9, R1, PortTable.FLAGS).load(WORD, R2, R1, PortTable.TABLE);
    code.set(Slot.TABLE, R2);
  }

  /** Turns the port in R2 into its sub-port for the VLAN in R4. It uses R1. */
  static void findSubPort(Code code, Label none) {
    Assembler a = code.a;
    code.record(R1, code.records.ports(), R2, PortTable.BYTES);
    a.load(WORD, R1, R1, PortTable.VLAN_MAP).jumpIf(R1, EQUAL, 0, none);
    a.scale(R4, Integer.BYTES).add(R4, R1);
    code.at(R1, code.records.blocks(), R4, Integer.BYTES);
    a.load(WORD, R2, R1, 0).jumpIf(R2, EQUAL, 0, none).add(R2, -1);
  }

  /** The port's record is at R1, its address in R2, and the frame's in R9. */
  private static void checkMac(Code code) {
    Assembler a = code.a;
    if (!code.plan.extras().virtualMacs()) {
      a.jumpIf(R2, NOT_EQUAL, R9, code.handOver);
      return;
    }
    Label ours = new Label();
    a.jumpIf(R2, EQUAL, R9, ours)
        .load(WORD, R2, R1, PortTable.VIRTUAL_MACS)
        .jumpIf(R2, EQUAL, 0, code.handOver);
    Area blocks = code.records.blocks();
    a.jumpIf(R2, ABOVE, blocks.bytes() - PortTable.MAX_VIRTUAL_MACS * Long.BYTES, code.handOver);
    code.a.loadMapValue(R3, blocks.map()).add(R3, R2);
    for (int i = 0; i < PortTable.MAX_VIRTUAL_MACS; i++) {
      a.load(DOUBLE, R2, R3, i * Long.BYTES).jumpIf(R2, EQUAL, R9, ours);
    }
    a.jump(code.handOver).place(ours);
  }
}
