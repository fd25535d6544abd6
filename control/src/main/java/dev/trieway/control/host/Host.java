package dev.trieway.control.host;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Faults;
import dev.trieway.control.firewall.FirewallModel;
import dev.trieway.control.host.interfaces.CarrierPoll;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.Throttle;
import dev.trieway.control.host.interfaces.Watcher;
import dev.trieway.control.host.netfilter.FirewallWatcher;
import dev.trieway.control.host.netfilter.FlowSync;
import dev.trieway.control.host.netfilter.LocalRoutes;
import dev.trieway.control.host.ports.GatewayProbes;
import dev.trieway.control.host.ports.Leftover;
import dev.trieway.control.host.ports.LinkState;
import dev.trieway.control.host.ports.PortUpdates;
import dev.trieway.control.host.xdp.EligibilityWatcher;
import dev.trieway.control.host.xdp.HostAddressMaps;
import dev.trieway.control.host.xdp.Lease;
import dev.trieway.control.netlink.NeighborMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.nexthop.Gateway;
import dev.trieway.fib.Address;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.flow.FlowTable;
import dev.trieway.forwarder.kernel.HostDestinations;
import dev.trieway.forwarder.kernel.KernelPath;
import dev.trieway.forwarder.port.InterfaceAddress;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * Linux as the host of the ports that have an interface. A request to the kernel can wait long for
 * its lock, so all of them are made on a thread apart from control's. Any thread may call.
 */
public final class Host implements AutoCloseable {
  private static final Duration POLL = Duration.ofMillis(250);
  private static final Duration RETRY = Duration.ofSeconds(1);
  private static final Duration LEFTOVERS_POLL = Duration.ofSeconds(5);
  private static final int MOST_PENDING_RESOLUTIONS = 1024;

  /**
   * Closes a port and opens it again, with its sub-ports, on the interface that now has its name.
   */
  @FunctionalInterface
  public interface PortOpener {
    void reopen(String port) throws IOException;
  }

  private interface Step {
    void run(LinkFollower follower) throws IOException;
  }

  private final PortUpdates updates;
  private final PortOpener opener;
  private final Lease lease;
  private final ScheduledThreadPoolExecutor thread =
      new ScheduledThreadPoolExecutor(
          1,
          Thread.ofPlatform().daemon().name("trieway-host").factory(),
          new ThreadPoolExecutor.DiscardPolicy());
  private final List<Future<?>> timers = new ArrayList<>();
  private final Set<Gateway> pendingResolutions = ConcurrentHashMap.newKeySet();
  private final AtomicBoolean gatewaysChanged = new AtomicBoolean();

  /** Null until a config has a port with an interface. */
  private volatile @Nullable LinkFollower follower;

  /** Null until a config has an {@code xdp} port. */
  private volatile @Nullable EligibilityWatcher portWatcher;

  /** Null until a config has a port with an interface. */
  private volatile @Nullable FirewallWatcher firewall;

  /** Null unless the kernel path runs beside Linux. */
  private volatile @Nullable FlowSync flows;

  /** Null until there is a filter beside Linux. */
  private volatile @Nullable LocalRoutes localRoutes;

  private final Throttle gatewayThrottle = new Throttle();
  private @Nullable Future<?> carrierTimer;
  private volatile Config config;

  private Host(Config config, PortUpdates updates, PortOpener opener) {
    this.config = config;
    this.updates = updates;
    this.opener = opener;
    lease = new Lease(updates.dataplane().nextHops(), updates.besideLinux());
  }

  /**
   * {@return a host that follows no port yet} Call {@link #guard}, open the ports, and then {@link
   * #reload}.
   */
  public static Host create(
      Config config,
      ControlLoop loop,
      Routing routing,
      Dataplane dataplane,
      HostAddressMaps addressMaps,
      PortOpener opener) {
    Host host =
        new Host(
            config,
            new PortUpdates(
                loop, routing, dataplane, addressMaps, config.forwarding().besideLinux()),
            opener);
    loop.await(() -> routing.onGatewaysChanged(host::watchGateways));
    return host;
  }

  /**
   * Puts Linux's firewall, and what the filters must know of the host, in force for the ports of a
   * config, which are about to open.
   */
  public void guard(Config next) {
    Dataplane dataplane = updates.dataplane();
    KernelPath kernel = dataplane.kernelPath();
    FlowTable table = kernel == null ? null : kernel.flows();
    FirewallWatcher watcher = firewall;
    try {
      if (watcher == null
          && next.ports().stream().anyMatch(port -> port.linuxInterface() != null)) {
        watcher = new FirewallWatcher(next, dataplane, lease);
        firewall = watcher;
      }
      if (flows == null && table != null) {
        flows = new FlowSync(table, dataplane.nextHops(), this::portsByIndex);
      }
      HostDestinations destinations = kernel == null ? null : kernel.hostDestinations();
      if (localRoutes == null && destinations != null && !next.policy().filters().isEmpty()) {
        localRoutes = new LocalRoutes(next, destinations, dataplane.nextHops().ports());
      }
    } catch (IOException e) {
      throw Failure.failed("cannot follow Linux's firewall", e);
    }
    if (kernel != null) {
      kernel.setOwnHash(next.forwarding().ownHash());
    }
    Stream.<@Nullable Watcher>of(localRoutes, watcher)
        .flatMap(Stream::ofNullable)
        .forEach(each -> each.follow(next));
  }

  /** {@return the addresses of each port that has a Linux interface, before any port is open} */
  public static Map<String, List<InterfaceAddress>> addresses(Config config) throws IOException {
    Map<String, List<InterfaceAddress>> addresses = new HashMap<>();
    if (config.forwarding().besideLinux()
        || config.ports().stream().allMatch(port -> port.linuxInterface() == null)) {
      return addresses;
    }
    try (NetlinkSocket kernel = NetlinkSocket.forRequests()) {
      InterfaceTable tables = InterfaceTable.read(kernel);
      for (PortConfig port : config.ports()) {
        String device = port.linuxInterface();
        if (device != null) {
          addresses.put(
              port.name(), LinkState.of(port, tables.link(device), tables).routedAddresses());
        }
      }
    }
    return addresses;
  }

  /** Follows the ports of a new config, once they are open. */
  public void reload(Config next) {
    List<PortConfig> ports =
        next.ports().stream().filter(port -> port.linuxInterface() != null).toList();
    config = next;
    if (follower == null && ports.isEmpty()) {
      return;
    }
    call(() -> follow(ports));
    updates.loop().await(() -> {});
    watchGateways();
    call(this::clearPorts);
  }

  /** {@return what lets the kernel path trust the tables} */
  public Lease lease() {
    return lease;
  }

  /** Has Linux resolve a neighbour for which packets wait. It never blocks. */
  public void resolve(String port, Address address) {
    Gateway neighbor = new Gateway(port, address);
    if (follower != null
        && pendingResolutions.size() < MOST_PENDING_RESOLUTIONS
        && pendingResolutions.add(neighbor)) {
      thread.execute(
          guarded(current -> {
            pendingResolutions.remove(neighbor);
            current.neighbors().resolve(neighbor);
          }));
    }
  }

  /** {@return the ports' names by their interfaces' indexes} The map is another after a change. */
  public Map<Integer, String> portsByIndex() {
    LinkFollower current = follower;
    return current == null ? Map.of() : current.portsByIndex();
  }

  /** {@return the tables of the VRFs that the ports are in} */
  public Set<Integer> vrfTables() {
    LinkFollower current = follower;
    return current == null ? Set.of() : current.vrfTables();
  }

  /** Returns when all that the kernel has announced so far is known. Not for the control thread. */
  public void catchUp() {
    LinkFollower current = follower;
    if (current != null) {
      call(() -> {
        current.catchUp();
        return true;
      });
    }
  }

  /** {@return why a port does not forward although Linux would let it, or null} It never waits. */
  public @Nullable String fault() {
    LinkFollower current = follower;
    FirewallWatcher watcher = firewall;
    String fault = current == null ? null : current.fault();
    return fault != null || watcher == null ? fault : watcher.fault();
  }

  /** {@return what routers that have ended left on the host, as of a few seconds ago} */
  public List<Leftover> leftovers() {
    LinkFollower current = follower;
    return current == null ? List.of() : current.leftovers();
  }

  /** Removes that. A router without a port on an interface leaves the host alone. */
  public void removeLeftovers() {
    call(() -> {
      guarded(LinkFollower::removeLeftovers).run();
      return true;
    });
  }

  /** {@return Linux's firewall as Trieway follows it, or null if no port has an interface} */
  public @Nullable FirewallModel firewall() {
    FirewallWatcher watcher = firewall;
    return watcher == null ? null : watcher.model();
  }

  /** The same, once it has all that Linux has announced. That can take seconds. */
  public @Nullable FirewallModel currentFirewall() {
    FirewallWatcher watcher = firewall;
    if (watcher != null) {
      watcher.catchUp();
    }
    return firewall();
  }

  public @Nullable FlowSync flows() {
    return flows;
  }

  /** {@return the config in force} */
  public Config config() {
    return config;
  }

  /** {@return the ports' entries in Linux's neighbour cache} */
  public Map<Gateway, NeighborMessage> neighborEntries() {
    LinkFollower current = follower;
    return current == null ? Map.of() : call(() -> current.neighbors().entries());
  }

  /** Undoes what was done to Linux. Call it while the control thread still runs. */
  @Override
  public void close() {
    LinkFollower current = follower;
    if (current != null) {
      call(() -> {
        follower = null;
        current.close(config.forwarding().linger().isPositive());
        return true;
      });
    }
    CloseHelper.closeAll(portWatcher, firewall, localRoutes, flows);
    thread.shutdown();
  }

  private boolean clearPorts() throws IOException {
    EligibilityWatcher current = portWatcher;
    if (current == null
        && config.ports().stream().anyMatch(port -> port.type() instanceof PortType.Xdp)) {
      current = new EligibilityWatcher(config, updates.dataplane(), lease);
      portWatcher = current;
    }
    if (current != null) {
      current.follow(config);
    }
    return true;
  }

  private void reopen(String port) throws IOException {
    opener.reopen(port);
    clearPorts();
  }

  private void vouch(LinkFollower current) throws IOException {
    long asOfNs = System.nanoTime();
    current.catchUp();
    updates.loop().execute(() -> lease.vouch(Lease.Part.LINKS, asOfNs));
  }

  private boolean follow(List<PortConfig> ports) throws IOException {
    LinkFollower current = follower;
    if (current == null) {
      LinkFollower made = new LinkFollower(updates, this::reopen);
      follower = made;
      current = made;
      Thread.ofPlatform().daemon().name("trieway-links").start(() -> listen(made));
    }
    current.follow(ports);
    timers.forEach(timer -> timer.cancel(false));
    timers.clear();
    every(POLL, this::poll);
    every(RETRY, LinkFollower::retryFailedPorts);
    every(RETRY, latest -> latest.neighbors().refreshUsed());
    every(LEFTOVERS_POLL, LinkFollower::findLeftovers);
    if (updates.besideLinux()) {
      vouch(current);
      every(Lease.RENEWAL, this::vouch);
    }
    Duration tick = config.forwarding().gatewayTimeout().dividedBy(GatewayProbes.TICKS_PER_TIMEOUT);
    if (tick.isPositive()) {
      every(
          tick,
          latest -> {
            latest.catchUp();
            latest.neighbors().probeGateways();
          });
    }
    return true;
  }

  /** The carriers' own timer runs only while packets flow. */
  private void poll(LinkFollower current) {
    current.pollDrivers();
    boolean isBusy = current.carriers().findBusy();
    if (isBusy && carrierTimer == null) {
      carrierTimer = repeat(CarrierPoll.PERIOD, latest -> latest.carriers().poll());
    } else if (!isBusy && carrierTimer != null) {
      carrierTimer.cancel(false);
      carrierTimer = null;
    }
  }

  private void listen(LinkFollower current) {
    try {
      while (follower != null) {
        if (current.awaitNews(RETRY) && follower != null) {
          thread.submit(guarded(LinkFollower::catchUp)).get();
        }
      }
    } catch (IOException | InterruptedException | ExecutionException e) {
      if (follower != null) {
        throw Failure.failed("cannot follow Linux's links", e);
      }
    }
  }

  /** Reads the gateways once for any number of changes in a row. */
  private void watchGateways() {
    if (follower != null && !updates.besideLinux() && gatewaysChanged.compareAndSet(false, true)) {
      var _ =
          thread.schedule(
              guarded(this::readGateways), gatewayThrottle.left().toNanos(), TimeUnit.NANOSECONDS);
    }
  }

  private void readGateways(LinkFollower current) {
    gatewaysChanged.set(false);
    Routing routing = updates.routing();
    boolean probes = config.forwarding().gatewayTimeout().isPositive();
    List<Set<Gateway>> found =
        updates
            .loop()
            .call(() -> {
              long startNs = System.nanoTime();
              Set<Gateway> probed =
                  probes ? routing.queries().gatewaysWithAlternatives() : Set.of();
              gatewayThrottle.doneSince(startNs);
              return List.of(routing.nextHops().gateways(), probed);
            });
    Set<Gateway> all =
        found.getFirst().stream().filter(this::isResolvedByLinux).collect(Collectors.toSet());
    current
        .neighbors()
        .watch(all, found.getLast().stream().filter(all::contains).collect(Collectors.toSet()));
  }

  private boolean isResolvedByLinux(Gateway gateway) {
    return config
        .port(gateway.port())
        .filter(port -> port.linuxInterface() != null)
        .filter(port -> !port.neighbors().containsKey(gateway.address()))
        .isPresent();
  }

  private void every(Duration period, Step step) {
    timers.add(repeat(period, step));
  }

  private Future<?> repeat(Duration period, Step step) {
    long periodNs = period.toNanos();
    return thread.scheduleWithFixedDelay(guarded(step), periodNs, periodNs, TimeUnit.NANOSECONDS);
  }

  private Runnable guarded(Step step) {
    return () -> {
      LinkFollower current = follower;
      try {
        if (current != null) {
          step.run(current);
        }
      } catch (IOException | RuntimeException | Error e) {
        Faults.report("following Linux's links", e);
      }
    };
  }

  private <T> T call(Callable<T> work) {
    try {
      if (thread.isShutdown()) {
        throw Failure.failed("the router is stopping");
      }
      return thread.submit(work).get();
    } catch (ExecutionException e) {
      Faults.exitIfError("following Linux's links", e);
      throw Failure.of(e);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw Failure.of(e);
    }
  }
}
