package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.firewall.FirewallTable;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.observe.LoopCounters;
import dev.trieway.forwarder.observe.PacketPath;
import dev.trieway.forwarder.observe.PortCounters;
import dev.trieway.forwarder.observe.Tap;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.table.NextHopReader;
import dev.trieway.forwarder.table.TableReader;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * Everything that one worker does to packets. Only that worker calls.
 *
 * <p>{@link GeneralPath} handles any frame, one at a time, and defines the correct behaviour.
 * {@link FastPath} gives the same result for ordinary packets a batch at a time, and passes the
 * others to the general path.
 */
public final class PacketLoop implements AutoCloseable {
  private final NextHopReader nextHops;
  private final Map<Integer, TableReader> tables = new HashMap<>();
  private final WorkerPorts ports = new WorkerPorts();
  private final LoopCounters counters = new LoopCounters();
  private final Buffers buffers;
  private final Recorder recorder;
  private final LinkOutput output;
  private final NeighborQueue waiting;
  private final GeneralPath generalPath;
  private final FastPath fastPath;
  private final IpForward ipForward;
  private final IpOutput ipOutput;
  private final int worker;
  private long received;

  private final IcmpOutput icmp;

  /** Makes a loop that sends at most {@code icmpRate} errors a second of each class. */
  public PacketLoop(int worker, NextHopReader nextHops, double icmpRate, NeighborResolver resolver)
      throws IOException {
    this.nextHops = nextHops;
    this.worker = worker;
    buffers = new Buffers();
    recorder = new Recorder(worker, nextHops);
    output = new LinkOutput(buffers, nextHops, recorder);
    waiting = new NeighborQueue(buffers, nextHops, resolver, counters);
    Splitter splitter = new Splitter(buffers, output, counters);
    ipOutput = new IpOutput(ports, nextHops, waiting, splitter);
    icmp = new IcmpOutput(buffers, ports, icmpRate, counters);
    ipForward = new IpForward(nextHops, ipOutput, counters);
    generalPath = new GeneralPath(nextHops, ipForward, icmp, output, waiting, recorder, counters);
    fastPath = new FastPath(ports, nextHops, output, generalPath);
  }

  /** Forwards, delivers or drops a port's frames, and clears the batch. */
  public void forward(PortState port, PacketBatch batch) {
    nextHops.enter();
    try {
      port.counters.add(PortCounter.RX_PACKETS, batch.size());
      received += batch.size();
      // Packets whose neighbour has just been resolved go before the later ones of their flows.
      generalPath.resumeResolved();
      long sampled = recorder.sampler.choose(batch.size());
      if (!recorder.isOn()
          && port.isUp()
          && (ipForward.firewall == null || !ipForward.firewall.covers(port))) {
        fastPath.forward(port, batch, sampled);
      } else {
        generalPath.forward(port, batch, sampled);
      }
    } catch (RuntimeException e) {
      failed(e);
    } finally {
      nextHops.exit();
    }
    // Nothing may point into the batch's memory after this call, even after a failure.
    flush();
    batch.clear();
  }

  private void flush() {
    while (output.hasPending()) {
      try {
        output.flush();
      } catch (RuntimeException e) {
        failed(e);
      }
    }
  }

  /** {@return whether any packet waits for a neighbour} */
  public boolean hasWaiting() {
    return !waiting.isEmpty();
  }

  /** {@return how many packets stopped waiting for a neighbour, resolved or out of time} */
  public int serveWaiting() {
    if (waiting.isEmpty()) {
      return 0;
    }
    nextHops.enter();
    try {
      return generalPath.resumeResolved() + generalPath.expire(System.nanoTime());
    } finally {
      nextHops.exit();
    }
  }

  /** Counts a bug. Only the first is printed, so that a flood cannot fill the log. */
  public void failed(Throwable error) {
    counters.add(LoopCounter.INTERNAL_ERRORS, 1);
    if (counters.get(LoopCounter.INTERNAL_ERRORS) == 1) {
      Thread thread = Thread.currentThread();
      thread.getUncaughtExceptionHandler().uncaughtException(thread, error);
    }
  }

  /** {@return this worker's reader of a table} */
  public TableReader table(int table) {
    return tables.computeIfAbsent(table, _ -> new TableReader());
  }

  /** {@return the port with this number, or null} */
  public @Nullable PortState port(int number) {
    return ports.get(number).isAbsent() ? null : ports.get(number);
  }

  public void configure(PortState port, PortSettings settings) {
    port.configure(settings, table(settings.table()));
  }

  /** Lets packets leave by a port that has been configured. */
  public void addPort(PortState port, PortQueue queue) {
    port.queue = queue;
    ports.set(port.number, port);
  }

  public void addSubPort(int number, String name, int parent, int vlan, PortSettings settings) {
    PortState port = new PortState(number, name, ports.get(parent), vlan);
    configure(port, settings);
    ports.get(parent).subPorts.put(vlan, port);
    ports.set(number, port);
  }

  /** Forgets a port. Its counters are final on return. */
  public void removePort(PortState port) {
    ports.set(port.number, PortState.ABSENT);
    if (port.parent != null) {
      port.parent.subPorts.remove(port.vlan);
    }
    nextHops.enter();
    try {
      generalPath.dropWaitingFrom(port);
    } finally {
      nextHops.exit();
    }
    port.queue().refreshCounters();
  }

  /** Switches to another policy, or to none, from the next batch on. */
  public void setPolicy(@Nullable PolicyTable table) {
    CloseHelper.close(ipForward.filter);
    ipForward.filter =
        table == null || table.policy.filters().isEmpty() ? null : new Filter(table, worker);
    ipOutput.clamp =
        table == null || table.policy.mssClamps().isEmpty() ? null : new MssClamp(table, nextHops);
    fastPath.setPolicy(ipForward.filter, ipOutput.clamp != null);
    recorder.policy = table;
  }

  /** Switches to another firewall, or to none, from the next batch on. */
  public void setFirewall(@Nullable FirewallTable table) {
    CloseHelper.close(ipForward.firewall);
    ipForward.firewall = table == null ? null : new FirewallRules(table, nextHops, worker);
  }

  public void addTap(Tap tap) {
    recorder.add(tap);
  }

  /**
   * Adds this worker's counters to the sums.
   *
   * @return how many received packets wait for a neighbour
   */
  public int addCountersTo(
      Map<String, PortCounters> portSums, LoopCounters loopSum, Map<PacketPath, Long> pathSums) {
    for (PortState port : ports.all()) {
      port.queue().refreshCounters();
      portSums.computeIfAbsent(port.name, _ -> new PortCounters()).add(port.counters);
    }
    loopSum.add(counters);
    pathSums.merge(PacketPath.BATCH, received - generalPath.frameCount, Long::sum);
    pathSums.merge(PacketPath.GENERAL, generalPath.frameCount, Long::sum);
    return waiting.received();
  }

  @Override
  public void close() {
    setPolicy(null);
    setFirewall(null);
    tables.values().forEach(TableReader::close);
    buffers.close();
  }

  /** While routes are still loading, a packet without a route gets no ICMP error. */
  public void setLoading(boolean loading) {
    icmp.loading = loading;
  }
}
