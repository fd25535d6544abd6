package dev.trieway.forwarder;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.fib.shared.SharedTries;
import dev.trieway.forwarder.firewall.FirewallTable;
import dev.trieway.forwarder.kernel.KernelPath;
import dev.trieway.forwarder.linux.Cpus;
import dev.trieway.forwarder.observe.Counters;
import dev.trieway.forwarder.observe.LoopCounters;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.observe.PacketPath;
import dev.trieway.forwarder.observe.PortCounters;
import dev.trieway.forwarder.observe.Tap;
import dev.trieway.forwarder.policy.ActivePolicy;
import dev.trieway.forwarder.policy.Policy;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.xdp.BesideLinuxPort;
import dev.trieway.forwarder.table.NextHopCounters;
import dev.trieway.forwarder.table.NextHopTable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * The running half of the router: workers, their ports, and the tables that they read.
 *
 * <p>Any thread but a worker may call. A method that changes the workers hands each a task, which
 * runs between two batches, and returns when all have run it. One that changes the kernel's
 * programs waits for them without the lock, which news of a link needs.
 */
public final class Dataplane implements AutoCloseable {
  private static final int MAX_VLAN = 4094;

  /** Whether workers take turns with other threads. Those that poll busily make no room. */
  private final boolean sharesCpus;

  private final NextHopTable nextHops;
  private final PortRecords records;
  private final WorkerEvents events = new WorkerEvents();
  private final List<Worker> workers = new CopyOnWriteArrayList<>();
  private final List<Port> ports = new CopyOnWriteArrayList<>();
  private final Map<String, Port> byName = new ConcurrentHashMap<>();
  private final Map<Integer, Table> tables = new ConcurrentHashMap<>();
  private final PortCounters removedPorts = new PortCounters();
  private volatile boolean closed;
  private final ActivePolicy policy;
  private final ActiveFirewall firewall;

  /** For a kernel path that starts after them. */
  private final List<Tap> taps = new ArrayList<>();

  /** The FIBs of one routing table. */
  public record Table(Ipv4Fib ipv4, Ipv6Fib ipv6) {}

  private Dataplane(DataplaneSettings settings) throws IOException {
    sharesCpus = !settings.leaveSpare(Cpus.allowed()) && !settings.busyPoll();
    nextHops = new NextHopTable(settings.workers());
    records = new PortRecords(nextHops.ports());
    policy = new ActivePolicy(nextHops, settings.workers(), this::givePolicy);
    firewall = new ActiveFirewall(nextHops.memory(), settings.workers(), this::giveFirewall);
  }

  /** {@return a dataplane whose workers run, without ports or tables} */
  public static Dataplane start(DataplaneSettings settings) throws IOException {
    Dataplane dataplane = new Dataplane(settings);
    try {
      for (int index = 0; index < settings.workers(); index++) {
        Worker worker =
            new Worker(index, settings, dataplane.sharesCpus, dataplane.nextHops, dataplane.events);
        dataplane.workers.add(worker);
        worker.start();
      }
      return dataplane;
    } catch (IOException | RuntimeException e) {
      dataplane.close();
      throw e;
    }
  }

  /** {@return a table's FIBs, or null} */
  public @Nullable Table table(int table) {
    return tables.get(table);
  }

  /** {@return what the values in the FIBs mean} */
  public NextHopTable nextHops() {
    return nextHops;
  }

  /**
   * Lets ports with an XDP hook forward inside the kernel, if this machine allows it. Only the
   * FIBs' writer may call, from now on also for {@link #setTable}.
   *
   * @param besideLinux whether Linux forwards what the kernel path does not
   */
  public void startKernelPath(boolean besideLinux) {
    if (records.kernel() == null) {
      policy.moveAfter(() -> firewall.moveAfter(() -> openKernelPath(besideLinux)));
      synchronized (this) {
        ports.forEach(records::write);
      }
    }
    records.awaitPrograms();
  }

  private void openKernelPath(boolean besideLinux) {
    synchronized (this) {
      KernelPath kernel = records.startKernel(nextHops, besideLinux);
      if (kernel != null) {
        tables.forEach((id, table) -> kernel.addTable(id, table.ipv4, table.ipv6));
        taps.forEach(this::addToKernel);
      }
    }
  }

  /** {@return the kernel path, once it has been started} */
  public @Nullable KernelPath kernelPath() {
    return records.kernel();
  }

  /** {@return the filters and clamps, as the workers and the kernel's programs follow them} */
  public ActivePolicy policy() {
    return policy;
  }

  private void givePolicy(@Nullable PolicyTable table) {
    synchronized (this) {
      onWorkers(worker -> worker.loop().setPolicy(table));
      onKernel(kernel -> kernel.setPolicy(table));
    }
    records.awaitPrograms();
  }

  /** {@return Linux's firewall, as the workers and the kernel's programs follow it} */
  public ActiveFirewall firewall() {
    return firewall;
  }

  private void giveFirewall(@Nullable FirewallTable table) {
    synchronized (this) {
      onWorkers(worker -> worker.loop().setFirewall(table));
      onKernel(kernel -> kernel.setFirewall(table));
    }
    records.awaitPrograms();
  }

  /** {@return why the policy in force does not cover what a port leaves to Linux, or null} */
  public @Nullable String filterFault() {
    return filterFault(policy.get());
  }

  /** The same, for any policy. */
  public @Nullable String filterFault(Policy wanted) {
    for (Policy.Filter filter : wanted.filters()) {
      Port port = port(filter.port());
      String fault =
          port != null && port.driver() instanceof BesideLinuxPort
              ? records.filterFault(port)
              : null;
      if (fault != null) {
        return "port "
            + filter.port()
            + ": beside Linux a filter needs the kernel path, but "
            + fault;
      }
    }
    return null;
  }

  /** Frees what no reader holds any more. The FIBs' writer calls it now and then. */
  public void reclaim() {
    nextHops.reclaim();
    for (Table table : tables.values()) {
      SharedTries.reclaim(table.ipv4);
      SharedTries.reclaim(table.ipv6);
    }
  }

  /** Gives a table its FIBs, which stay the caller's. A table without any has no routes. */
  public void setTable(int table, Ipv4Fib ipv4, Ipv6Fib ipv6) {
    synchronized (this) {
      tables.put(table, new Table(ipv4, ipv6));
      onWorkers(worker -> worker.loop().table(table).open(ipv4, ipv6));
    }
    onKernel(kernel -> kernel.addTable(table, ipv4, ipv6));
    records.awaitPrograms();
  }

  /** Takes a table's FIBs away. On return they may be closed. */
  public void removeTable(int table) {
    synchronized (this) {
      tables.remove(table);
      onWorkers(worker -> worker.loop().table(table).close());
    }
    onKernel(kernel -> kernel.removeTable(table));
    records.awaitPrograms();
  }

  /** {@return the new port, already forwarding} If it cannot be opened, the driver is closed. */
  public Port addPort(String name, PortSettings settings, PortDriver driver) throws IOException {
    Port port = new Port(this, name, settings, driver, null, 0);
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

  private synchronized void open(Port port) throws IOException {
    checkNew(port.name());
    try {
      records.open(port);
      for (Worker worker : workers) {
        worker.call(() -> worker.open(port));
      }
    } catch (IOException | RuntimeException e) {
      onWorkers(worker -> worker.close(port, removedPorts));
      throw e;
    }
    publish(port);
  }

  /**
   * {@return a new sub-port for one VLAN of an Ethernet port} Without a MAC it has the parent's.
   */
  public Port addSubPort(String name, PortSettings settings, Port parent, int vlan) {
    Port port = new Port(this, name, settings, parent.driver(), parent, vlan);
    if (parent.driver().hook() != null) {
      nextHops.ports().addVlanMap(parent.number);
    }
    synchronized (this) {
      checkNewSubPort(name, parent, vlan);
      records.open(port);
      onWorkers(worker -> worker.openSubPort(port, parent));
      parent.subPorts.add(port);
      records.planProgram(parent);
    }
    records.awaitPrograms(); // Its frames must not meet a program that lacks its filter.
    publish(port);
    return port;
  }

  private synchronized void publish(Port port) {
    records.write(port);
    ports.add(port);
    byName.put(port.name(), port);
    events.carrierChanged();
  }

  private void checkNewSubPort(String name, Port parent, int vlan) {
    checkNew(name);
    if (!ports.contains(parent)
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

  /** Closes a port, and its sub-ports. Routes through it drop until one of its name returns. */
  public synchronized void removePort(Port port) {
    if (takeOut(port) && port.parent() == null) {
      port.driver().close();
    }
  }

  /**
   * Removes a port and its sub-ports, but leaves the driver open, to be added again. Its program
   * goes on filtering as it does now, and forwards nothing, until {@link #resumePorts}.
   */
  public synchronized void holdPort(Port port) {
    requireNonNull(port.driver().hook()).slot().hold();
    takeOut(port);
  }

  /** Gives the drivers that were held the programs of the ports that have them now. */
  public void resumePorts() throws IOException {
    records.awaitPrograms();
    synchronized (this) {
      records.resume(ports);
    }
  }

  private boolean takeOut(Port port) {
    List.copyOf(port.subPorts).forEach(this::takeOut);
    if (!ports.remove(port)) {
      return false;
    }
    byName.remove(port.name());
    port.root().subPorts.remove(port);
    records.close(port);
    records.addCounts(port, removedPorts);
    onWorkers(worker -> worker.close(port, removedPorts));
    return true;
  }

  /** {@return the ports, in the order in which they were added} */
  public List<Port> ports() {
    return List.copyOf(ports);
  }

  /** {@return the port of this name, or null} */
  public @Nullable Port port(String name) {
    return byName.get(name);
  }

  synchronized void update(Port port, UnaryOperator<PortSettings> change) {
    port.settings = change.apply(port.settings);
    if (ports.contains(port)) {
      records.write(port);
      onWorkers(worker -> worker.configure(port));
    }
  }

  synchronized void clear(Port port, XdpEligibility allowed) {
    boolean changed = !allowed.equals(port.clearance);
    port.clearance = allowed;
    if (changed && ports.contains(port)) {
      records.write(port);
    }
  }

  synchronized XdpEligibility kernelUse(Port port) {
    return records.clearance(port);
  }

  /** Says whether routes are still to come. Until then, a packet without one gets no error. */
  public synchronized void setLoading(boolean loading) {
    onWorkers(worker -> worker.loop().setLoading(loading));
  }

  /** Names what to run, on a worker, when an event waits. It must not block. */
  public void onEvent(Runnable wakeUp) {
    events.onEvent(wakeUp);
  }

  /** {@return how many events the handler was given} One thread calls, and it never blocks. */
  public int pollEvents(Consumer<WorkerEvent> handler) {
    return events.poll(ports, handler);
  }

  /** {@return a tap on the next {@code limit} packets that match} Close it when done. */
  public Tap tap(PacketFilter filter, long limit) {
    return tap(filter, limit, Tap.UNSAMPLED);
  }

  /** The same, for a random sample of one packet in so many. The others are not slowed. */
  public Tap tap(PacketFilter filter, long limit, int oneIn) {
    Tap tap = new Tap(filter, limit, oneIn);
    synchronized (this) {
      taps.removeIf(old -> !old.isOpen());
      taps.add(tap);
      addToKernel(tap);
      onWorkers(worker -> worker.loop().addTap(tap));
    }
    records.awaitPrograms();
    return tap;
  }

  /** {@return a snapshot of every counter} */
  public Counters counters() {
    return counters(nextHops.counters());
  }

  private synchronized Counters counters(List<NextHopCounters> ofNextHops) {
    Map<String, PortCounters> byPort = new LinkedHashMap<>();
    ports.forEach(port -> byPort.put(port.name(), new PortCounters()));
    LoopCounters loop = new LoopCounters();
    Map<PacketPath, Long> paths = new EnumMap<>(PacketPath.class);
    long[] waiting = new long[1];
    onWorkers(worker -> waiting[0] += worker.loop().addCountersTo(byPort, loop, paths));
    ports.forEach(port -> records.addCounts(port, requireNonNull(byPort.get(port.name()))));
    records.addTotals(loop, paths);
    PortCounters total = new PortCounters();
    total.add(removedPorts);
    byPort.values().forEach(total::add);
    return new Counters(byPort, total, loop, ofNextHops, paths, records.leftToLinux(), waiting[0]);
  }

  /** {@return whether every worker gets round to a task in this time} */
  public boolean isResponsive(Duration timeout) {
    return workers.stream().allMatch(worker -> worker.responds(timeout));
  }

  /** Closes the ports and stops the workers. On return the FIBs may be closed. */
  @Override
  public void close() {
    stop();
    policy.close();
  }

  private synchronized void stop() {
    if (!closed) {
      // The records stay as they are, for a program that outlives the process.
      CloseHelper.close(records.kernel());
      ports().reversed().forEach(this::discard);
      ports.clear();
      byName.clear();
      closed = true;
      workers.forEach(Worker::stop);
    }
  }

  private void addToKernel(Tap tap) {
    KernelPath kernel = records.kernel();
    if (kernel != null && tap.isOpen()) {
      try {
        kernel.addTap(tap);
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }

  private void checkNew(String name) {
    if (closed) {
      throw new IllegalStateException("the dataplane is closed");
    }
    if (port(name) != null) {
      throw new IllegalArgumentException("there is a port named " + name + " already");
    }
  }

  private void discard(Port port) {
    try {
      onWorkers(worker -> worker.close(port, removedPorts));
    } finally {
      if (port.parent() == null) {
        port.driver().close();
      }
    }
  }

  private void onKernel(Consumer<KernelPath> task) {
    KernelPath kernel = records.kernel();
    if (kernel != null) {
      task.accept(kernel);
    }
  }

  private void onWorkers(Consumer<Worker> task) {
    if (!closed) {
      workers.forEach(worker -> worker.run(() -> task.accept(worker)));
    }
  }
}
