package dev.trieway.control.router;

import dev.trieway.config.Config;
import dev.trieway.config.ForwardingConfig;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.config.route.Route;
import dev.trieway.control.admin.Handlers;
import dev.trieway.control.admin.handler.FilterHandlers;
import dev.trieway.control.admin.handler.FirewallHandlers;
import dev.trieway.control.admin.handler.HostHandlers;
import dev.trieway.control.admin.handler.RouteCalls;
import dev.trieway.control.admin.handler.RouteHandlers;
import dev.trieway.control.admin.handler.SetHandlers;
import dev.trieway.control.admin.handler.TapHandlers;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Faults;
import dev.trieway.control.base.Log;
import dev.trieway.control.host.Host;
import dev.trieway.control.host.ports.LinkState;
import dev.trieway.control.host.xdp.HostAddressMaps;
import dev.trieway.control.host.xdp.Linger;
import dev.trieway.control.metrics.Health;
import dev.trieway.control.metrics.Monitor;
import dev.trieway.control.metrics.Stats;
import dev.trieway.control.routing.RouteList;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.StaticRoutes;
import dev.trieway.control.sets.SetMembers;
import dev.trieway.control.source.Sources;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.DataplaneSettings;
import dev.trieway.forwarder.WorkerEvent;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.warmup.WarmUp;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CancellationException;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A running router: the one place where its parts are wired together. Ports open only after the
 * routes have loaded and the loop is warm, so no packet meets half a table.
 */
public final class Router implements AutoCloseable {
  /**
   * How often memory that waits for a grace period is reclaimed, in case no further change does it.
   */
  private static final Duration RECLAIM_PERIOD = Duration.ofMillis(250);

  /** The routes to start with. It throws to stop the start. */
  @FunctionalInterface
  public interface RouteFeed {
    void feed(Consumer<Route> sink);
  }

  @FunctionalInterface
  public interface DriverFactory {
    PortDriver create(PortConfig port, Config config) throws IOException;
  }

  /** Closed from the last to the first. */
  private final Deque<AutoCloseable> parts;

  private final Dataplane dataplane;
  private final ControlLoop loop;
  private final Routing routing;
  private final PortManager ports;
  private final PolicyUpdater policies;
  private final StaticRoutes statics;
  private final SetMembers setMembers;
  private final Host host;
  private final Sources sources;
  private final Monitor monitor;
  private final Linger linger;
  private volatile Config config;

  /**
   * How to start.
   *
   * @param drivers null for those that the config names
   * @param live whether packets will come in real time, and so need a warm loop
   * @param stopping cancels the start
   */
  private record Mode(@Nullable DriverFactory drivers, boolean live, BooleanSupplier stopping) {}

  private Router(Config config, RouteFeed routes, Mode mode, Deque<AutoCloseable> parts)
      throws IOException {
    this.config = config;
    this.parts = parts;
    if (mode.live) {
      WarmUp.begin();
    }
    dataplane = own(Dataplane.start(settings(config.forwarding())));
    linger = own(new Linger(dataplane.nextHops(), config.forwarding().linger()));
    routing = Routing.forwarding(dataplane.nextHops(), dataplane::setTable, config.fib().options());
    // The tables outlive the workers that read them.
    parts.addFirst(routing);
    loop =
        own(
            ControlLoop.start(
                System::nanoTime, error -> Faults.report("the control thread", error)));
    HostAddressMaps addressMaps = new HostAddressMaps();
    parts.addFirst(addressMaps);
    DriverFactory given = mode.drivers;
    ports =
        new PortManager(
            dataplane,
            loop,
            routing,
            () -> given != null ? given : new PortDrivers(linger, addressMaps));
    // The interface locks must outlive the ports.
    parts.addFirst(ports);

    Map<String, List<InterfaceAddress>> linuxAddresses = LinkState.readAddresses(config);
    ports.announce(config, linuxAddresses);
    if (mode.live) {
      startKernelPath(config);
    }
    loop.every(RECLAIM_PERIOD, dataplane::reclaim);
    loop.await(() -> routing.load(routes::feed));
    loop.addDuty(routing);
    statics = own(StaticRoutes.open(routing, loop, config.stateDir()));

    if (mode.live) {
      WarmUp.finish(mode.stopping);
    }
    if (mode.stopping.getAsBoolean()) {
      throw new CancellationException();
    }

    dataplane.setLoading(true);
    setMembers = own(new SetMembers(dataplane.policy(), config.stateDir()));
    policies = new PolicyUpdater(dataplane);
    policies.follow(config);
    host = own(new Host(config, loop, routing, dataplane, addressMaps, ports::reopen));
    host.guard(config);
    ports.open(config);
    policies.checkInForce(config);
    host.reload(config);
    dataplane.onEvent(loop::wake);
    loop.addDuty(_ -> dataplane.pollEvents(this::handle));
    sources = own(Sources.start(config, loop, routing, host, linger));

    monitor = new Monitor(dataplane, loop, routing, sources, host, linger);
    loop.call(routing::settled).join();
    host.lease().begin();
    own(new Takeover(dataplane, sources, linger, host)).start();
  }

  /** {@return a router that forwards} It has no admin socket; see {@link #register}. */
  public static Router start(Config config, RouteFeed routes) throws IOException {
    return start(config, routes, () -> false);
  }

  /** The same, but it throws {@link CancellationException} if told to stop before ports open. */
  public static Router start(Config config, RouteFeed routes, BooleanSupplier stopping)
      throws IOException {
    return start(config, routes, new Mode(null, true, stopping));
  }

  /** {@return a router with other drivers than the config names, and no warm-up} */
  public static Router startOffline(Config config, RouteFeed routes, DriverFactory drivers)
      throws IOException {
    return start(config, routes, new Mode(drivers, false, () -> false));
  }

  private static Router start(Config config, RouteFeed routes, Mode mode) throws IOException {
    Deque<AutoCloseable> parts = new ArrayDeque<>();
    try {
      return new Router(config, routes, mode, parts);
    } catch (IOException | RuntimeException | Error e) {
      closeAll(parts);
      throw e;
    }
  }

  public Dataplane dataplane() {
    return dataplane;
  }

  public ControlLoop loop() {
    return loop;
  }

  /** {@return the routing, which is for the control thread alone} */
  public Routing routing() {
    return routing;
  }

  public Monitor monitor() {
    return monitor;
  }

  public Config config() {
    return config;
  }

  /** Adds the handlers of the commands that talk to a router. */
  public void register(Handlers handlers) {
    handlers.answer(Stats.CALL, _ -> monitor.stats());
    handlers.answer(Health.CALL, _ -> monitor.health());
    TapHandlers.register(handlers, dataplane, () -> config.sflow());
    FilterHandlers.register(handlers, dataplane);
    new SetHandlers(dataplane.policy(), setMembers, this::awaitsTakeover).register(handlers);
    FirewallHandlers firewall = new FirewallHandlers(dataplane, host);
    firewall.register(handlers);
    new RouteHandlers(
            routing,
            loop,
            statics,
            (selector, routed) ->
                firewall.explain(selector, FilterHandlers.explain(dataplane, selector, routed)),
            () -> dataplane.counters().loop().get(LoopCounter.BACKTRACKS))
        .register(handlers);
    handlers.change(
        RouteCalls.RESYNC, (selector, user) -> RouteHandlers.resync(sources, selector, user));
    new HostHandlers(loop, routing, dataplane, host).register(handlers);
    if (config.forwarding().besideLinux()) {
      String reason = "with beside_linux the routes are Linux's own; change them with 'ip route'";
      handlers.refuse(RouteCalls.CHANGE, reason);
      handlers.refuse(RouteCalls.FLUSH, reason);
      handlers.refuse(RouteCalls.SET_NEXT_HOP, reason);
    }
  }

  /**
   * {@return whether the previous router's program still forwards, and so is not affected by a
   * change}
   */
  boolean awaitsTakeover() {
    return linger.isWaiting();
  }

  StaticRoutes statics() {
    return statics;
  }

  /**
   * Switches to another config and its routes. If it throws, {@link #config} tells which config the
   * ports and routes follow.
   */
  synchronized StaticRoutes.Applied change(Config next, RouteList routes) {
    startKernelPath(next);
    try {
      return policies.change(
          config, next, () -> changePortsAndRoutes(next, routes), () -> closeOldPorts(next));
    } finally {
      ports.resumeFilters();
    }
  }

  private StaticRoutes.Applied changePortsAndRoutes(Config next, RouteList routes) {
    StaticRoutes.Applied result;
    try {
      follow(next);
      result = statics.replaceConfig(routes);
    } catch (RuntimeException refused) {
      try {
        ports.closeOthers(config);
        follow(config);
        // Again, since a link notification may have reopened a port before the host was back on the
        // old config.
        ports.closeOthers(config);
      } catch (RuntimeException e) {
        Log.error("cannot go back to the old config", e);
      }
      throw refused;
    }
    config = next;
    return result;
  }

  private void closeOldPorts(Config next) {
    ports.closeOthers(next);
    loop.call(routing::settled).join();
  }

  @Override
  public synchronized void close() {
    closeAll(parts);
  }

  /** The tables move to where the kernel can read them only if a port needs that. */
  private void startKernelPath(Config next) {
    if (next.ports().stream()
        .anyMatch(port -> port.type() instanceof PortType.Xdp xdp && xdp.inKernel())) {
      loop.await(() -> dataplane.startKernelPath(next.forwarding().besideLinux()));
    }
  }

  private void follow(Config next) {
    host.guard(next);
    ports.open(next);
    policies.checkInForce(next);
    host.reload(next);
    sources.reload(next);
  }

  private void handle(WorkerEvent event) {
    switch (event) {
      case WorkerEvent.Carrier carrier -> ports.carrierChanged(carrier.port(), carrier.up());
      case WorkerEvent.UnresolvedNeighbor neighbor ->
          host.links().resolve(neighbor.port(), neighbor.address());
    }
  }

  private <T extends AutoCloseable> T own(T part) {
    parts.addLast(part);
    return part;
  }

  private static DataplaneSettings settings(ForwardingConfig config) {
    return new DataplaneSettings(
        config.workers(), config.cpus(), config.busyPoll(), config.icmpRate());
  }

  private static void closeAll(Deque<AutoCloseable> parts) {
    while (!parts.isEmpty()) {
      try {
        parts.removeLast().close();
      } catch (Exception e) {
        Log.error("while stopping", e);
      }
    }
  }
}
