package dev.trieway.forwarder;

import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.fib.shared.SharedTries;
import dev.trieway.forwarder.kernel.KernelPath;
import dev.trieway.forwarder.loop.PacketLoop;
import dev.trieway.forwarder.observe.Counters;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.observe.Tap;
import dev.trieway.forwarder.policy.ActivePolicy;
import dev.trieway.forwarder.policy.Policy;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.xdp.BesideLinuxPort;
import dev.trieway.forwarder.table.NextHopTable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * The forwarding half of the router: the workers, their ports, and the tables that they and the XDP
 * programs read.
 *
 * <p>Any thread but a worker may call. A change is in force when its method returns: each worker
 * has applied it between two batches, and any new XDP program has been loaded.
 */
public final class Dataplane implements AutoCloseable {
  private record Table(Ipv4Fib ipv4, Ipv6Fib ipv6) {}

  private final NextHopTable nextHops;
  private final Workers workers = new Workers();
  private final WorkerEvents events = new WorkerEvents();
  private final PortRegistry ports;
  private final PortRecords records;
  private final Map<Integer, Table> tables = new ConcurrentHashMap<>();
  private final ActivePolicy policy;
  private final ActiveFirewall firewall;

  /** Kept for a kernel path that starts after they were opened. */
  private final List<Tap> taps = new ArrayList<>();

  private Dataplane(int workerCount) {
    nextHops = new NextHopTable(workerCount);
    ports = new PortRegistry(nextHops, workers, events);
    records = ports.records;
    policy =
        new ActivePolicy(
            nextHops,
            workerCount,
            table -> apply(loop -> loop.setPolicy(table), kernel -> kernel.setPolicy(table)));
    firewall =
        new ActiveFirewall(
            nextHops.memory(),
            workerCount,
            table -> apply(loop -> loop.setFirewall(table), kernel -> kernel.setFirewall(table)));
  }

  /** {@return a dataplane whose workers run, without ports or tables} */
  public static Dataplane start(DataplaneSettings settings) throws IOException {
    Dataplane dataplane = new Dataplane(settings.workers());
    try {
      dataplane.workers.start(settings, dataplane.nextHops, dataplane.events);
      return dataplane;
    } catch (IOException | RuntimeException e) {
      dataplane.close();
      throw e;
    }
  }

  /** {@return the table that maps the values in the FIBs to next hops} */
  public NextHopTable nextHops() {
    return nextHops;
  }

  /** {@return the filters and MSS clamps in force} */
  public ActivePolicy policy() {
    return policy;
  }

  /** {@return the copy of Linux's firewall in force} */
  public ActiveFirewall firewall() {
    return firewall;
  }

  /** {@return the kernel path, once it has been started} */
  public @Nullable KernelPath kernelPath() {
    return records.kernel();
  }

  /**
   * Lets ports with an XDP hook forward inside the kernel, if this machine allows it. Only the
   * thread that writes the FIBs may call this, and from then on {@link #setTable}.
   *
   * @param besideLinux whether Linux forwards what the kernel path does not
   */
  public void startKernelPath(boolean besideLinux) {
    if (records.kernel() == null) {
      policy.rebuildAfter(() -> firewall.rebuildAfter(() -> openKernelPath(besideLinux)));
      synchronized (ports) {
        ports.all.forEach(records::write);
      }
    }
    records.awaitPrograms();
  }

  /** Gives a table its FIBs, which stay the caller's. A table without any has no routes. */
  public void setTable(int table, Ipv4Fib ipv4, Ipv6Fib ipv6) {
    synchronized (ports) {
      tables.put(table, new Table(ipv4, ipv6));
      workers.runOnEach(worker -> worker.loop().table(table).open(ipv4, ipv6));
    }
    // Outside the lock, since copying large tries into BPF maps takes a while.
    onKernel(kernel -> kernel.addTable(table, ipv4, ipv6));
    records.awaitPrograms();
  }

  /** Frees memory that no reader uses any more. The FIBs' writer calls it periodically. */
  public void reclaim() {
    nextHops.reclaim();
    for (Table table : tables.values()) {
      SharedTries.reclaim(table.ipv4);
      SharedTries.reclaim(table.ipv6);
    }
  }

  /** While routes are still loading, a packet without a route gets no ICMP error. */
  public void setLoading(boolean loading) {
    synchronized (ports) {
      workers.runOnEach(worker -> worker.loop().setLoading(loading));
    }
  }

  /** {@return the new port, already forwarding} If it cannot be opened, the driver is closed. */
  public Port addPort(String name, PortSettings settings, PortDriver driver) throws IOException {
    return ports.add(name, settings, driver);
  }

  /** {@return a new sub-port for one VLAN of an Ethernet port} Its MAC defaults to the parent's. */
  public Port addSubPort(String name, PortSettings settings, Port parent, int vlan) {
    return ports.addSubPort(name, settings, parent, vlan);
  }

  /**
   * Closes a port and its sub-ports. Its routes drop packets until a port of that name is added.
   */
  public void removePort(Port port) {
    ports.remove(port);
  }

  /**
   * Removes a port and its sub-ports, but leaves the driver open, to be added again. Its program
   * goes on filtering as it does now, and forwards nothing, until {@link #resumePorts}.
   */
  public void holdPort(Port port) {
    ports.hold(port);
  }

  /** Switches each held driver to the program of the port that it was added to. */
  public void resumePorts() throws IOException {
    ports.resumeHeld();
  }

  /** {@return the ports, in the order in which they were added} */
  public List<Port> ports() {
    return List.copyOf(ports.all);
  }

  public @Nullable Port port(String name) {
    return ports.get(name);
  }

  /** {@return why some packets that go to Linux bypass the filters in force, or null} */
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

  /** Sets what a worker runs when it has queued an event. It must not block. */
  public void onEvent(Runnable wakeUp) {
    events.onEvent(wakeUp);
  }

  /** {@return how many events the handler was given} One thread calls, and it never blocks. */
  public int pollEvents(Consumer<WorkerEvent> handler) {
    return events.poll(ports.all, handler);
  }

  /**
   * {@return a tap on the next {@code limit} packets that match} Close it when done.
   *
   * @param oneIn samples one packet in so many without slowing the rest, or {@link Tap#UNSAMPLED}
   */
  public Tap tap(PacketFilter filter, long limit, int oneIn) {
    Tap tap = new Tap(filter, limit, oneIn);
    synchronized (ports) {
      taps.removeIf(old -> !old.isOpen());
      taps.add(tap);
      onKernel(kernel -> addTap(kernel, tap));
      workers.runOnEach(worker -> worker.loop().addTap(tap));
    }
    records.awaitPrograms();
    return tap;
  }

  /** {@return a snapshot of every counter} */
  public Counters counters() {
    return ports.counters(nextHops.counters());
  }

  /** {@return whether every worker runs a task within this time} */
  public boolean isResponsive(Duration timeout) {
    return workers.areResponsive(timeout);
  }

  /** Closes the ports and stops the workers. On return the FIBs may be closed. */
  @Override
  public void close() {
    synchronized (ports) {
      if (!workers.isStopped()) {
        CloseHelper.close(records.kernel());
        ports.closeAll();
        workers.stop();
      }
    }
    policy.close();
  }

  private void openKernelPath(boolean besideLinux) {
    synchronized (ports) {
      KernelPath kernel = records.startKernel(nextHops, besideLinux);
      if (kernel != null) {
        tables.forEach((id, table) -> kernel.addTable(id, table.ipv4, table.ipv6));
        taps.forEach(tap -> addTap(kernel, tap));
      }
    }
  }

  /** Makes one change in the workers and in the kernel path, and waits for the new programs. */
  private void apply(Consumer<PacketLoop> toLoop, Consumer<KernelPath> toKernel) {
    synchronized (ports) {
      workers.runOnEach(worker -> toLoop.accept(worker.loop()));
      onKernel(toKernel);
    }
    records.awaitPrograms();
  }

  private void onKernel(Consumer<KernelPath> task) {
    KernelPath kernel = records.kernel();
    if (kernel != null) {
      task.accept(kernel);
    }
  }

  private static void addTap(KernelPath kernel, Tap tap) {
    try {
      if (tap.isOpen()) {
        kernel.addTap(tap);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
