package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.ABOVE;
import static dev.trieway.forwarder.bpf.Condition.ANY_BIT;
import static dev.trieway.forwarder.bpf.Condition.EQUAL;
import static dev.trieway.forwarder.bpf.Register.R0;
import static dev.trieway.forwarder.bpf.Register.R1;
import static dev.trieway.forwarder.bpf.Register.R2;
import static dev.trieway.forwarder.bpf.Register.R3;
import static dev.trieway.forwarder.bpf.Register.R4;
import static dev.trieway.forwarder.bpf.Register.R7;
import static dev.trieway.forwarder.bpf.Register.R8;
import static dev.trieway.forwarder.bpf.Register.R9;
import static dev.trieway.forwarder.bpf.Width.DOUBLE;
import static dev.trieway.forwarder.bpf.Width.WORD;

import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.Area;
import dev.trieway.forwarder.table.Blocks;
import dev.trieway.forwarder.table.PortTable;

/** Checks that the port out can take the packet as it is, and finds the neighbour's MAC address. */
final class IpOutput {
  private IpOutput() {}

  static void write(Code code) {
    Assembler a = code.a;
    Label known = new Label();
    code.get(R0, Slot.ADJACENCY);
    code.record(R7, code.records.adjacencies(), R0, Adjacencies.BYTES);
    TapOutput.noteGateway(code, R7);
    a.load(WORD, R8, R7, Adjacencies.KEY).move(R0, R8).shiftRight(R0, Adjacencies.FAMILY_BITS);
    code.set(Slot.OUT, R0);
    if (code.plan.besideLinux()) { // Linux may send a redirect.
      code.get(R1, Slot.IN).jumpIf(R0, EQUAL, R1, code.handOver);
    }
    readPort(code);
    a.jumpIf(R8, ANY_BIT, Adjacencies.FAMILY_MASK, known);
    findNeighbor(code, known);
    a.place(known).load(DOUBLE, R0, R7, Adjacencies.MAC);
    a.jumpIf(R0, EQUAL, (int) Adjacencies.UNRESOLVED, code.handOver);
    code.set(Slot.NEIGHBOR_MAC, R0);
  }

  private static void readPort(Code code) {
    Assembler a = code.a;
    code.port(R2, Slot.OUT).load(WORD, R0, R2, PortTable.FLAGS);
    a.and(R0, PortTable.SENDS).jumpIf(R0, EQUAL, 0, code.handOver);
    code.get(R1, Slot.LENGTH)
        .load(WORD, R0, R2, PortTable.MTU)
        .jumpIf(R1, ABOVE, R0, code.handOver);
    a.load(DOUBLE, R0, R2, PortTable.MAC);
    code.set(Slot.OWN_MAC, R0).load(WORD, R0, R2, PortTable.VLAN);
    code.set(Slot.VLAN, R0).load(WORD, R0, R2, PortTable.INDEX);
    code.set(Slot.INDEX, R0);
  }

  /** Points R7 at the destination's record, on the link whose key is in R8. */
  private static void findNeighbor(Code code, Label found) {
    Assembler a = code.a;
    Area blocks = code.records.blocks();
    code.get(R0, Slot.FAMILY).or(R8, R0);
    code.get(R3, Slot.HIGH);
    code.get(R4, Slot.LOW);
    a.loadMapValue(R2, blocks.map()).load(DOUBLE, R0, R2, Blocks.SEED).xor(R0, R3);
    code.mix(R0, R1);
    a.add(R0, R4);
    code.mix(R0, R1);
    a.add(R0, R8);
    code.mix(R0, R1);
    a.load(DOUBLE, R2, R2, Blocks.INDEX).move(R1, R2).shiftRight(R1, Integer.SIZE).and(R0, R1);
    a.scale(R0, Adjacencies.BUCKET_BYTES).moveLow(R2, R2).add(R0, R2);
    code.at(R9, blocks, R0, Adjacencies.BUCKET_BYTES);
    for (int way = 0; way < Adjacencies.WAYS; way++) {
      a.load(WORD, R0, R9, way * Integer.BYTES);
      code.record(R7, code.records.adjacencies(), R0, Adjacencies.BYTES);
      a.load(WORD, R0, R7, Adjacencies.KEY).xor(R0, R8);
      a.load(DOUBLE, R1, R7, Adjacencies.HIGH).xor(R1, R3).or(R0, R1);
      a.load(DOUBLE, R1, R7, Adjacencies.LOW).xor(R1, R4).or(R0, R1);
      a.jumpIf(R0, EQUAL, 0, found);
    }
    a.jump(code.handOver);
  }
}
