package dev.trieway.forwarder;

import static java.util.Objects.requireNonNull;

import dev.trieway.forwarder.kernel.FrameOutcome;
import dev.trieway.forwarder.observe.Counters;
import dev.trieway.forwarder.observe.LeftToLinux;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.observe.LoopCounters;
import dev.trieway.forwarder.observe.PacketPath;
import dev.trieway.forwarder.observe.PortCounters;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.XdpHook;
import dev.trieway.forwarder.table.NextHopCounters;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.PortTable;
import dev.trieway.forwarder.table.TableMemory;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/**
 * Adds up what the workers, the XDP programs and the NICs have counted. Call it with the lock of
 * the {@link PortRegistry}.
 *
 * <p>XDP programs go on counting while their counters are read, so a difference between two of them
 * could fall from one snapshot to the next. Every counter here is therefore a sum.
 */
final class CounterCollector {
  private static final Map<PortCounter, Integer> COLUMNS =
      Map.of(
          PortCounter.RX_PACKETS, PortTable.RX_PACKETS,
          PortCounter.RX_BYTES, PortTable.RX_BYTES,
          PortCounter.TX_PACKETS, PortTable.TX_PACKETS,
          PortCounter.TX_BYTES, PortTable.TX_BYTES,
          PortCounter.DELIVERED, PortTable.PASSED);

  private final PortTable table;
  private final TableMemory memory;
  private final Workers workers;
  private final PortCounters ofRemovedPorts = new PortCounters();

  CounterCollector(NextHopTable nextHops, Workers workers) {
    table = nextHops.ports();
    memory = nextHops.memory();
    this.workers = workers;
  }

  /** Starts a port's counters at zero, although an earlier port may have had its name. */
  void begin(Port port) {
    port.kernelCountsBefore = kernelCounts(port.number);
  }

  /** Keeps a port's counters in the totals. {@code fromWorkers} has what the workers counted. */
  void end(Port port, PortCounters fromWorkers) {
    addKernelCounts(port, fromWorkers);
    ofRemovedPorts.add(fromWorkers);
  }

  Counters snapshot(List<Port> ports, List<NextHopCounters> ofNextHops) {
    Map<String, PortCounters> byPort = new LinkedHashMap<>();
    ports.forEach(port -> byPort.put(port.name(), new PortCounters()));
    LoopCounters loop = new LoopCounters();
    Map<PacketPath, Long> paths = new EnumMap<>(PacketPath.class);
    long[] waiting = new long[1];
    workers.runOnEach(worker -> waiting[0] += worker.loop().addCountersTo(byPort, loop, paths));
    ports.forEach(port -> addKernelCounts(port, requireNonNull(byPort.get(port.name()))));
    loop.add(LoopCounter.BACKTRACKS, table.total(PortTable.BACKTRACKS));

    Map<LeftToLinux, Long> leftToLinux = new EnumMap<>(LeftToLinux.class);
    for (LeftToLinux reason : LeftToLinux.values()) {
      leftToLinux.put(reason, table.total(PortTable.LEFT_TO_LINUX + reason.number() * Long.BYTES));
    }
    paths.put(PacketPath.LINUX, leftToLinux.values().stream().mapToLong(Long::longValue).sum());
    paths.put(
        PacketPath.KERNEL,
        Stream.of(FrameOutcome.values())
            .filter(outcome -> outcome != FrameOutcome.PASSED)
            .mapToLong(outcome -> table.total(outcome.column))
            .sum());

    PortCounters total = new PortCounters();
    total.add(ofRemovedPorts);
    byPort.values().forEach(total::add);
    return new Counters(byPort, total, loop, ofNextHops, paths, leftToLinux, waiting[0]);
  }

  /** Adds what the XDP programs and the NIC have counted since the port was opened. */
  private void addKernelCounts(Port port, PortCounters sum) {
    sum.add(PortCounter.RX_MISSED, port.parent() == null ? port.driver().missedByNic() : 0);
    XdpHook hook = port.driver().hook();
    if (hook != null) {
      sum.add(kernelCounts(port.number));
      sum.subtract(port.kernelCountsBefore);
      if (memory.isShared() && port.parent() == null && sum.get(PortCounter.TX_PACKETS) > 0) {
        sum.add(PortCounter.FAILED_REDIRECTS, hook.failedRedirects());
      }
    }
  }

  private PortCounters kernelCounts(int port) {
    PortCounters counts = new PortCounters();
    COLUMNS.forEach((counter, column) -> counts.add(counter, table.count(port, column)));
    for (FrameOutcome outcome : FrameOutcome.values()) {
      if (outcome.reason != null) {
        counts.add(outcome.reason, table.count(port, outcome.column));
      }
    }
    return counts;
  }
}
