package dev.trieway.control.host.ports;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Faults;
import dev.trieway.control.host.interfaces.Throttle;
import dev.trieway.control.host.xdp.Lease;
import dev.trieway.control.netlink.NeighborMessage;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.nexthop.Gateway;
import dev.trieway.fib.Address;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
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
import org.jspecify.annotations.Nullable;

/**
 * The thread that follows Linux's links, addresses and neighbours. A netlink request can wait long
 * for the kernel's lock, so the control thread makes none of these. Any thread may call.
 */
public final class LinkThread implements AutoCloseable {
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

  /** Work that runs on this thread. */
  @FunctionalInterface
  public interface Action {
    void run() throws IOException;
  }

  private interface Step {
    void run(LinkFollower follower) throws IOException;
  }

  private final PortUpdates updates;
  private final PortOpener opener;
  private final Action afterPortsOpen;
  private final Lease lease;
  private final ScheduledThreadPoolExecutor thread =
      new ScheduledThreadPoolExecutor(
          1,
          Thread.ofPlatform().daemon().name("trieway-host").factory(),
          new ThreadPoolExecutor.DiscardPolicy());
  private final List<Future<?>> timers = new ArrayList<>();
  private final Set<Gateway> pendingResolutions = ConcurrentHashMap.newKeySet();
  private final AtomicBoolean gatewaysChanged = new AtomicBoolean();
  private final Throttle gatewayThrottle = new Throttle();

  /** Null until a config has a port with an interface. */
  private volatile @Nullable LinkFollower follower;

  private @Nullable Future<?> carrierTimer;
  private volatile Config config;

  /** {@code afterPortsOpen} runs at the end of each reload, and after a port has been reopened. */
  public LinkThread(
      Config config, PortUpdates updates, Lease lease, PortOpener opener, Action afterPortsOpen) {
    this.config = config;
    this.updates = updates;
    this.lease = lease;
    this.opener = opener;
    this.afterPortsOpen = afterPortsOpen;
    updates.loop().await(() -> updates.routing().onGatewaysChanged(this::watchGateways));
  }

  /** Follows the ports of a new config, once they are open. */
  public void reload(Config next) {
    List<PortConfig> ports = next.linuxPorts();
    config = next;
    if (follower == null && ports.isEmpty()) {
      return;
    }
    await(() -> follow(ports));
    updates.loop().await(() -> {});
    watchGateways();
    await(afterPortsOpen);
  }

  /** {@return the config of the last reload} */
  public Config config() {
    return config;
  }

  /** {@return why a port is down although its interface exists, or null} It never waits. */
  public @Nullable String fault() {
    LinkFollower current = follower;
    return current == null ? null : current.links.fault();
  }

  /** Asks Linux to resolve a neighbour for which packets are waiting. It never blocks. */
  public void resolve(String port, Address address) {
    Gateway neighbor = new Gateway(port, address);
    if (follower != null
        && pendingResolutions.size() < MOST_PENDING_RESOLUTIONS
        && pendingResolutions.add(neighbor)) {
      thread.execute(
          task(current -> {
            pendingResolutions.remove(neighbor);
            current.neighbors.resolve(neighbor);
          }));
    }
  }

  /** {@return the ports' names by their interfaces' indexes} Each change makes a new map. */
  public Map<Integer, String> portsByIndex() {
    LinkFollower current = follower;
    return current == null ? Map.of() : current.links.portsByIndex();
  }

  /** {@return the tables of the VRFs that the ports are in} */
  public Set<Integer> vrfTables() {
    LinkFollower current = follower;
    return current == null ? Set.of() : current.links.vrfTables();
  }

  /**
   * Waits until every pending notification has been applied. The control thread must not call it.
   */
  public void catchUp() {
    LinkFollower current = follower;
    if (current != null) {
      await(current::catchUp);
    }
  }

  /** {@return what earlier routers left on the host, as of a few seconds ago} */
  public List<Leftover> leftovers() {
    LinkFollower current = follower;
    return current == null ? List.of() : current.leftovers();
  }

  /** Removes those leftovers. It does nothing unless some port has an interface. */
  public void removeLeftovers() {
    await(task(LinkFollower::removeLeftovers)::run);
  }

  /** {@return the ports' entries in Linux's neighbour cache} */
  public Map<Gateway, NeighborMessage> neighborEntries() {
    LinkFollower current = follower;
    return current == null ? Map.of() : call(() -> current.neighbors.entries());
  }

  /** Undoes the changes made to Linux. Call it while the control thread still runs. */
  @Override
  public void close() {
    LinkFollower current = follower;
    if (current != null) {
      await(() -> {
        follower = null;
        current.close(config.forwarding().linger().isPositive());
      });
    }
    thread.shutdown();
  }

  private void reopen(String port) throws IOException {
    opener.reopen(port);
    afterPortsOpen.run();
  }

  private void renewLease(LinkFollower current) throws IOException {
    long asOfNs = System.nanoTime();
    current.catchUp();
    updates.loop().execute(() -> lease.renew(Lease.Part.LINKS, asOfNs));
  }

  private void follow(List<PortConfig> ports) throws IOException {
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
    every(RETRY, latest -> latest.neighbors.refreshUsed());
    every(LEFTOVERS_POLL, LinkFollower::findLeftovers);
    if (updates.besideLinux()) {
      renewLease(current);
      every(Lease.RENEWAL, this::renewLease);
    }
    Duration tick = config.forwarding().gatewayTimeout().dividedBy(GatewayProbes.TICKS_PER_TIMEOUT);
    if (tick.isPositive()) {
      every(
          tick,
          latest -> {
            latest.catchUp();
            latest.neighbors.probeGateways();
          });
    }
  }

  /** Polls the drivers, and runs the carrier poll only while packets flow. */
  private void poll(LinkFollower current) {
    current.pollDrivers();
    boolean isBusy = current.links.carriers.findBusy();
    if (isBusy && carrierTimer == null) {
      carrierTimer = repeat(CarrierPoll.PERIOD, latest -> latest.links.carriers.poll());
    } else if (!isBusy && carrierTimer != null) {
      carrierTimer.cancel(false);
      carrierTimer = null;
    }
  }

  private void listen(LinkFollower current) {
    try {
      while (follower != null) {
        if (current.awaitNotifications(RETRY) && follower != null) {
          thread.submit(task(LinkFollower::catchUp)).get();
        }
      }
    } catch (IOException | InterruptedException | ExecutionException e) {
      if (follower != null) {
        throw Failure.failed("cannot follow Linux's links", e);
      }
    }
  }

  /** Schedules one read of the routes' gateways, however many changes come before it runs. */
  private void watchGateways() {
    if (follower != null && !updates.besideLinux() && gatewaysChanged.compareAndSet(false, true)) {
      var _ =
          thread.schedule(
              task(this::readGateways),
              gatewayThrottle.remaining().toNanos(),
              TimeUnit.NANOSECONDS);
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
    current.neighbors.watch(
        all, found.getLast().stream().filter(all::contains).collect(Collectors.toSet()));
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
    return thread.scheduleWithFixedDelay(task(step), periodNs, periodNs, TimeUnit.NANOSECONDS);
  }

  private Runnable task(Step step) {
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

  private void await(Action action) {
    call(() -> {
      action.run();
      return true;
    });
  }
}
