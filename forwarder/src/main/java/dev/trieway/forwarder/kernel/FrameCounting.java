package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.table.CounterRows;
import dev.trieway.forwarder.table.PortTable;
import java.util.function.Consumer;

/** Counts a frame that no worker will see, in this CPU's own counters. */
final class FrameCounting extends Step {
  /** One CPU's counters for a port, a next hop or a rule. They are atomic if CPUs share them. */
  record Row(Pointer counters, boolean atomic) {
    void add(int column, Value amount) {
      if (atomic) {
        counters.u64(column).addAtomically(amount);
      } else {
        counters.u64(column).add(amount);
      }
    }

    void increment(int column) {
      add(column, Value.of(1));
    }

    void countPacket(Value bytes) {
      increment(CounterRows.PACKETS);
      add(CounterRows.BYTES, bytes);
    }
  }

  FrameCounting(Shared shared) {
    super(shared);
  }

  void sent(Value frameLength) {
    ofPort(packet.ingress, this::received);
    inRow(
        spec.records().adjacencyRows(),
        packet.route.adjacency(),
        CounterRows.PACKET_ROW_BYTES,
        row -> row.countPacket(packet.length));
    ofPort(
        packet.egress,
        row -> {
          row.increment(PortTable.TX_PACKETS);
          row.add(PortTable.TX_BYTES, frameLength);
        });
  }

  void dropped() {
    ofPort(
        packet.ingress,
        row -> {
          received(row);
          Value column = packet.outcome.and(PortTable.ROW_BYTES - Long.BYTES);
          new Row(code.let(row.counters.plus(column)), row.atomic).increment(0);
        });
  }

  void passed() {
    packet.backtracks.set(0);
    ofPort(
        packet.ingress,
        row -> {
          received(row);
          row.increment(PortTable.PASSED);
          Value column = packet.reason.times(Long.BYTES).and(PortTable.LEFT_TO_LINUX - Long.BYTES);
          new Row(code.let(row.counters.plus(column)), row.atomic)
              .increment(PortTable.LEFT_TO_LINUX);
        });
  }

  void missedCopy() {
    ofPort(packet.port, row -> row.increment(PortTable.MISSED_COPIES));
  }

  /** Runs the body with one row of this CPU's counters. */
  void inRow(CounterRows.PerCpuCounters perCpu, Value number, int rowBytes, Consumer<Row> body) {
    code.block(outside -> {
      Value cpu = perCpu.cpusShare() ? packet.cpu.and(perCpu.cpuCopies() - 1) : packet.cpu;
      Value copy = cpu.plus(perCpu.firstCpuCopy()).times(perCpu.copyBytes());
      Variable at = code.let(copy.plus(number.times(rowBytes)));
      code.jumpIf(at.above(perCpu.area().bytes() - rowBytes), outside);
      at.set(code.valueOf(perCpu.area().map()).plus(at).address());
      body.accept(new Row(code.pointer(at), perCpu.cpusShare()));
    });
  }

  private void ofPort(Value number, Consumer<Row> body) {
    inRow(spec.records().portRows(), number, PortTable.ROW_BYTES, body);
  }

  private void received(Row row) {
    row.increment(PortTable.RX_PACKETS);
    row.add(PortTable.RX_BYTES, packet.frameLength);
    code.rarely(packet.backtracks.isNot(0), () -> row.add(PortTable.BACKTRACKS, packet.backtracks));
  }
}
