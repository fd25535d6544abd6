package dev.trieway.forwarder;

import static java.util.Objects.requireNonNull;

import dev.trieway.forwarder.observe.Counters;
import dev.trieway.forwarder.observe.PortCounters;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.table.NextHopCounters;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.PortTable;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Adds, changes and removes the ports of a {@link Dataplane}.
 *
 * <p>Its monitor orders every change to the workers. A method that waits for XDP programs to load
 * does so without the monitor, because handling a link's failure needs it.
 */
final class PortRegistry {
  private static final int MAX_VLAN = 4094;

  final PortRecords records;
  final List<Port> all = new CopyOnWriteArrayList<>();

  private final Map<String, Port> byName = new ConcurrentHashMap<>();
  private final PortTable table;
  private final Workers workers;
  private final WorkerEvents events;
  private final CounterCollector counters;

  PortRegistry(NextHopTable nextHops, Workers workers, WorkerEvents events) {
    this.workers = workers;
    this.events = events;
    table = nextHops.ports();
    records = new PortRecords(table);
    counters = new CounterCollector(nextHops, workers);
  }

  @Nullable Port get(String name) {
    return byName.get(name);
  }

  Port add(String name, PortSettings settings, PortDriver driver) throws IOException {
    Port port = new Port(this, table.number(name), name, settings, driver, null, 0);
    try {
      checkNew(name);
      driver.prepare(workers.size());
      open(port);
    } catch (IOException | RuntimeException e) {
      driver.close();
      throw e;
    }
    records.awaitPrograms();
    return port;
  }

  Port addSubPort(String name, PortSettings settings, Port parent, int vlan) {
    Port port = new Port(this, table.number(name), name, settings, parent.driver(), parent, vlan);
    if (parent.driver().hook() != null) {
      table.addVlanMap(parent.number);
    }
    synchronized (this) {
      checkNewSubPort(name, parent, vlan);
      counters.begin(port);
      records.open(port);
      workers.runOnEach(worker -> worker.openSubPort(port, parent));
      parent.subPorts.add(port);
      records.requestProgram(parent);
    }
    records.awaitPrograms(); // Its frames must not reach a program that lacks its filter.
    publish(port);
    return port;
  }

  synchronized void remove(Port port) {
    if (unregister(port) && port.parent() == null) {
      port.driver().close();
    }
  }

  synchronized void hold(Port port) {
    requireNonNull(port.driver().hook()).slot().hold();
    unregister(port);
  }

  void resumeHeld() throws IOException {
    records.awaitPrograms();
    synchronized (this) {
      records.resume(all);
    }
  }

  synchronized void update(Port port, UnaryOperator<PortSettings> change) {
    port.settings = change.apply(port.settings);
    if (all.contains(port)) {
      records.write(port);
      workers.runOnEach(worker -> worker.configure(port));
    }
  }

  synchronized void setEligibility(Port port, XdpEligibility allowed) {
    boolean changed = !allowed.equals(port.eligibility);
    port.eligibility = allowed;
    if (changed && all.contains(port)) {
      records.write(port);
    }
  }

  synchronized XdpEligibility effectiveEligibility(Port port) {
    return records.eligibility(port);
  }

  synchronized Counters counters(List<NextHopCounters> ofNextHops) {
    return counters.snapshot(all, ofNextHops);
  }

  /** Closes every port. Their records stay as they are, for a program that outlives the process. */
  synchronized void closeAll() {
    for (Port port : List.copyOf(all).reversed()) {
      try {
        closeQueues(port);
      } finally {
        if (port.parent() == null) {
          port.driver().close();
        }
      }
    }
    all.clear();
    byName.clear();
  }

  private synchronized void open(Port port) throws IOException {
    checkNew(port.name());
    try {
      counters.begin(port);
      records.open(port);
      workers.openQueues(port);
    } catch (IOException | RuntimeException e) {
      closeQueues(port);
      throw e;
    }
    publish(port);
  }

  private synchronized void publish(Port port) {
    records.write(port);
    all.add(port);
    byName.put(port.name(), port);
    events.carrierChanged();
  }

  private boolean unregister(Port port) {
    List.copyOf(port.subPorts).forEach(this::unregister);
    if (!all.remove(port)) {
      return false;
    }
    byName.remove(port.name());
    port.root().subPorts.remove(port);
    records.close(port);
    closeQueues(port);
    return true;
  }

  private void closeQueues(Port port) {
    PortCounters finalCounts = new PortCounters();
    workers.runOnEach(worker -> worker.close(port, finalCounts));
    counters.end(port, finalCounts);
  }

  private void checkNew(String name) {
    if (workers.isStopped()) {
      throw new IllegalStateException("the dataplane is closed");
    }
    if (byName.containsKey(name)) {
      throw new IllegalArgumentException("there is a port named " + name + " already");
    }
  }

  private void checkNewSubPort(String name, Port parent, int vlan) {
    checkNew(name);
    if (!all.contains(parent)
        || parent.parent() != null
        || parent.driver().linkType() != LinkType.ETHERNET) {
      throw new IllegalArgumentException("port " + parent.name() + " cannot carry VLANs");
    }
    if (vlan < 1 || vlan > MAX_VLAN) {
      throw new IllegalArgumentException("a VLAN is from 1 to " + MAX_VLAN + ", not " + vlan);
    }
    if (parent.subPorts.stream().anyMatch(other -> other.vlan() == vlan)) {
      throw new IllegalArgumentException("port " + parent.name() + " already has VLAN " + vlan);
    }
  }
}
