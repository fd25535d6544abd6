package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.ABOVE;
import static dev.trieway.forwarder.bpf.Register.R0;
import static dev.trieway.forwarder.bpf.Register.R1;
import static dev.trieway.forwarder.bpf.Register.R2;
import static dev.trieway.forwarder.bpf.Register.R7;
import static dev.trieway.forwarder.bpf.Register.R8;
import static dev.trieway.forwarder.bpf.Register.R9;
import static dev.trieway.forwarder.bpf.Width.DOUBLE;

import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Helper;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Register;
import dev.trieway.forwarder.table.Layout;
import dev.trieway.forwarder.table.PortTable;
import dev.trieway.forwarder.table.Tallies;

/** Counts a frame that no worker will see, in this CPU's lane. */
final class Counting {
  private Counting() {}

  /** The length of a frame that was sent is in R9. */
  static void write(Code code, Fate fate) {
    Label done = new Label();
    code.a.call(Helper.GET_SMP_PROCESSOR_ID).moveLow(R8, R0);
    row(code, code.records.portRows(), Slot.IN, PortTable.ROW_BYTES, done);
    add(code, PortTable.RX_PACKETS, PortTable.RX_BYTES, Slot.FRAME);
    if (fate != Fate.PASSED) {
      code.get(R2, Slot.BACKTRACKS);
      add(code, PortTable.BACKTRACKS, R2);
    }
    if (fate == Fate.SENT) {
      row(code, code.records.adjacencyRows(), Slot.ADJACENCY, Layout.ROW_BYTES, done);
      add(code, Layout.PACKETS, Layout.BYTES, Slot.LENGTH);
      row(code, code.records.portRows(), Slot.OUT, PortTable.ROW_BYTES, done);
      add(code, PortTable.TX_BYTES, R9);
    }
    increment(code, fate.column);
    code.a.place(done);
  }

  /** Points R7 at a row in the lane of the CPU in R8. */
  private static void row(
      Code code, Tallies.Sheet sheet, Slot number, int rowBytes, Label outside) {
    code.get(R1, number);
    row(code, sheet, rowBytes, outside);
  }

  /** The same, for the row whose number is in R1. */
  static void row(Code code, Tallies.Sheet sheet, int rowBytes, Label outside) {
    Assembler a = code.a;
    a.move(R0, R8).add(R0, sheet.firstCpuLane()).scale(R0, sheet.laneBytes());
    a.scale(R1, rowBytes).add(R0, R1);
    a.jumpIf(R0, ABOVE, sheet.area().bytes() - rowBytes, outside);
    a.loadMapValue(R7, sheet.area().map()).add(R7, R0);
  }

  static void add(Code code, int packets, int bytes, Slot length) {
    increment(code, packets);
    code.get(R2, length);
    add(code, bytes, R2);
  }

  private static void add(Code code, int column, Register amount) {
    code.a.load(DOUBLE, R1, R7, column).add(R1, amount).store(DOUBLE, R7, column, R1);
  }

  static void increment(Code code, int column) {
    code.a.load(DOUBLE, R1, R7, column).add(R1, 1).store(DOUBLE, R7, column, R1);
  }
}
