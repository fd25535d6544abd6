package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.ABOVE;
import static dev.trieway.forwarder.bpf.Condition.AT_MOST;
import static dev.trieway.forwarder.bpf.Condition.BELOW;
import static dev.trieway.forwarder.bpf.Condition.EQUAL;
import static dev.trieway.forwarder.bpf.Register.R0;
import static dev.trieway.forwarder.bpf.Register.R1;
import static dev.trieway.forwarder.bpf.Register.R2;
import static dev.trieway.forwarder.bpf.Register.R3;
import static dev.trieway.forwarder.bpf.Register.R4;
import static dev.trieway.forwarder.bpf.Register.R6;
import static dev.trieway.forwarder.bpf.Register.R7;
import static dev.trieway.forwarder.bpf.Register.R8;
import static dev.trieway.forwarder.bpf.Width.DOUBLE;
import static dev.trieway.forwarder.bpf.Width.WORD;

import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Helper;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Register;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.Blocks;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.Stream;

/**
 * Copies a frame, as it came, into the taps' ring, behind the program's {@link Slot}s. The frame
 * goes its way as ever. The filters are applied only as far as is cheap, and {@link TapReader}
 * decides. A program without taps has none of this code.
 */
final class TapOutput {
  /** The sizes of a record's frame. A longer frame is cut. */
  private static final int[] SIZES = {256, 2048, 16_384};

  static final int MAX_FRAME = SIZES[SIZES.length - 1];

  /** Samples wait for the reader's next turn, since waking it would cost more than the copy. */
  private static final int NO_WAKE_UP = 1;

  private TapOutput() {}

  /** A frame may be passed to Linux before any slot is set. */
  static void begin(Code code) {
    if (code.plan.taps() != null) {
      code.zero(R0).move(R1, 0);
      Stream.of(Slot.values()).forEach(slot -> code.set(slot, slot.size == WORD ? R0 : R1));
      code.set(Note.LINE, R0);
    }
  }

  static void noteGateway(Code code, Register adjacency) {
    if (code.plan.taps() != null) {
      code.a.load(WORD, R0, adjacency, Adjacencies.KEY);
      code.set(Slot.GATEWAY_KEY, R0).load(DOUBLE, R0, adjacency, Adjacencies.HIGH);
      code.set(Slot.GATEWAY_HIGH, R0).load(DOUBLE, R0, adjacency, Adjacencies.LOW);
      code.set(Slot.GATEWAY_LOW, R0);
    }
  }

  static void write(Code code, Fate fate) {
    Blueprint.Taps taps = code.plan.taps();
    if (taps == null) {
      return;
    }
    Map<PacketFilter, Integer> filters = new HashMap<>(taps.filters());
    filters
        .keySet()
        .removeIf(filter -> !fate.isDrop() && (filter.dropsOnly() || filter.reason() != null));
    if (filters.isEmpty() && taps.drawsBelow() == 0) {
      return;
    }
    Label wanted = new Label();
    Label done = new Label();
    if (taps.drawsBelow() != 0) {
      code.a.call(Helper.GET_PRANDOM_U32).moveLow(R0, R0);
      code.set(Slot.DRAW, R0).jumpIfLow(R0, AT_MOST, (int) (taps.drawsBelow() - 1), wanted);
    }
    filters.forEach((filter, port) -> TapFilter.jumpIfMayMatch(code, filter, port, fate, wanted));
    code.a.jump(done).place(wanted).move(R0, fate.column);
    code.set(Slot.FATE, R0);
    PolicyTable policy = code.plan.extras().filters();
    if (policy != null) {
      code.get(R0, Note.LINE);
      code.set(Slot.LINE, R0).move(R0, policy.serial);
      code.set(Slot.POLICY, R0);
    }
    copy(code, taps.ring(), taps.filters().isEmpty() ? NO_WAKE_UP : 0, done);
    code.a.place(done);
  }

  private static void copy(Code code, Descriptor ring, int flags, Label done) {
    Assembler a = code.a;
    Label full = new Label();
    code.get(R8, Slot.FRAME).jumpIf(R8, BELOW, 1, done);
    for (int size : SIZES) {
      Label longer = new Label();
      if (size == MAX_FRAME) {
        a.jumpIf(R8, AT_MOST, size, longer).move(R8, size).place(longer);
      } else {
        a.jumpIf(R8, ABOVE, size, longer);
      }
      a.loadMap(R1, ring).move(R2, Slot.BYTES + size).move(R3, 0).call(Helper.RINGBUF_RESERVE);
      a.jumpIf(R0, EQUAL, 0, full).move(R7, R0);
      for (Slot slot : Slot.values()) {
        code.get(R0, slot).store(DOUBLE, R7, slot.offset(), R0);
      }
      a.move(R1, R6).move(R2, 0).move(R3, R7).add(R3, Slot.BYTES).move(R4, R8);
      a.call(Helper.XDP_LOAD_BYTES);
      a.move(R1, R7).move(R2, flags).call(Helper.RINGBUF_SUBMIT).jump(done);
      if (size != MAX_FRAME) {
        a.place(longer);
      }
    }
    a.place(full).loadMapValue(R1, code.records.blocks().map()).move(R0, 1);
    a.addAtomically(R1, Blocks.MISSED_COPIES, R0);
  }
}
