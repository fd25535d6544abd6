package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.ABOVE;
import static dev.trieway.forwarder.bpf.Condition.AT_LEAST;
import static dev.trieway.forwarder.bpf.Register.R0;
import static dev.trieway.forwarder.bpf.Register.R1;
import static dev.trieway.forwarder.bpf.Register.R10;
import static dev.trieway.forwarder.bpf.Register.R5;
import static dev.trieway.forwarder.bpf.Register.R6;
import static dev.trieway.forwarder.bpf.Register.R7;
import static dev.trieway.forwarder.bpf.Register.R8;
import static dev.trieway.forwarder.bpf.Width.WORD;

import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Register;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.policy.PolicyLayout;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.table.Area;
import dev.trieway.forwarder.table.Flow;
import dev.trieway.forwarder.table.PortTable;

/**
 * A program under construction, and the idioms that its steps share. R6 holds the context
 * throughout. Every other register belongs to the step at hand, and steps talk through {@link
 * Slot}s.
 */
final class Code {
  final Assembler a = new Assembler();
  final Blueprint plan;
  final Blueprint.Records records;

  /** Where a frame goes that the program does not finish. It must still be as it came. */
  final Label handOver = new Label();

  Code(Blueprint plan) {
    this.plan = plan;
    records = plan.records();
  }

  Assembler get(Register to, Slot slot) {
    return a.load(slot.size, to, R10, slot.onStack());
  }

  Assembler set(Slot slot, Register from) {
    return a.store(slot.size, R10, slot.onStack(), from);
  }

  /**
   * Loads a zero for variables of 32 bits. The verifier tracks a plain zero even in those, and each
   * one that may be zero would double its work.
   */
  Assembler zero(Register to) {
    return a.move(to, 1L << Integer.SIZE);
  }

  Assembler get(Register to, Note note) {
    return a.load(WORD, to, R10, note.onStack());
  }

  Assembler set(Note note, Register from) {
    return a.store(WORD, R10, note.onStack(), from);
  }

  /**
   * Points R7 at the byte of the frame whose offset is in R0, if it has this many more. It uses R1.
   */
  void seek(int bytes, Label otherwise) {
    a.and(R0, 0x7FFF).load(WORD, R7, R6, Xdp.DATA).load(WORD, R8, R6, Xdp.DATA_END).add(R7, R0);
    require(bytes, otherwise);
  }

  /** Loads a field of a port's record in the policy, or 0 if it has none. It uses R1. */
  Assembler ofPolicy(Register to, PolicyTable policy, Slot port, int field) {
    Label done = new Label();
    get(R1, port).move(to, 0).jumpIf(R1, AT_LEAST, policy.layout.ports(), done);
    a.scale(R1, PolicyLayout.PORT_BYTES).loadMapValue(to, policy.area.map()).add(to, R1);
    return a.load(WORD, to, to, PolicyLayout.PORTS + field).place(done);
  }

  /** Points at a record. The number becomes its offset, masked so that the verifier trusts it. */
  Assembler record(Register to, Area area, Register number, int recordBytes) {
    a.scale(number, recordBytes);
    return at(to, area, number, recordBytes);
  }

  /** Points at an offset, which is a multiple of the bytes that will be read there. */
  Assembler at(Register to, Area area, Register offset, int bytes) {
    return a.and(offset, area.bytes() - bytes).loadMapValue(to, area.map()).add(to, offset);
  }

  /** Points at the record of the port whose number is in a slot. It uses R5. */
  Assembler port(Register to, Slot number) {
    get(R5, number);
    return record(to, records.ports(), R5, PortTable.BYTES);
  }

  /** Points R7 at the frame and R8 at its end, if it has this many bytes. It uses R1. */
  void frame(int bytes, Label otherwise) {
    a.load(WORD, R7, R6, Xdp.DATA).load(WORD, R8, R6, Xdp.DATA_END);
    require(bytes, otherwise);
  }

  /** Checks for this many bytes from R7 on. It uses R1. */
  void require(int bytes, Label otherwise) {
    a.move(R1, R7).add(R1, bytes).jumpIf(R1, ABOVE, R8, otherwise);
  }

  /** {@link Flow#mix}. */
  void mix(Register bits, Register scratch) {
    a.move(scratch, bits).shiftRight(scratch, 32).xor(bits, scratch);
    a.move(scratch, Flow.MULTIPLIER).multiply(bits, scratch);
    a.move(scratch, bits).shiftRight(scratch, 29).xor(bits, scratch);
  }

  /** Folds a sum below 2^48 into 16 bits. */
  void fold(Register sum, Register scratch) {
    for (int round = 0; round < 4; round++) {
      a.move(scratch, sum).shiftRight(scratch, 16).and(sum, 0xFFFF).add(sum, scratch);
    }
  }

  /** Adds up 32-bit words of the packet at R7. */
  void sum(Register sum, Register scratch, int from, int to) {
    a.load(WORD, sum, R7, from);
    for (int at = from + Integer.BYTES; at < to; at += Integer.BYTES) {
      a.load(WORD, scratch, R7, at).add(sum, scratch);
    }
  }
}
