package dev.trieway.control.metrics;

import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Faults;
import dev.trieway.control.host.Host;
import dev.trieway.control.host.ports.Leftover;
import dev.trieway.control.host.xdp.Linger;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.Source;
import dev.trieway.control.source.SourceStats;
import dev.trieway.control.source.Sources;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.observe.Counters;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.LeftToLinux;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.observe.PacketPath;
import dev.trieway.forwarder.observe.PortCounters;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.table.NextHopCounters;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.ToLongFunction;

/** Reads a router's counters and health. Any thread but a worker may call. */
public final class Monitor {
  private static final Duration WORKER_TIMEOUT = Duration.ofSeconds(1);

  /**
   * This is long, since packets are still forwarded while a busy machine starves the control
   * thread.
   */
  private static final Duration CONTROL_TIMEOUT = Duration.ofSeconds(20);

  private final Dataplane dataplane;
  private final ControlLoop loop;
  private final Routing routing;
  private final Sources daemons;
  private final Host host;
  private final Linger linger;
  private final AtomicLong failedReloads = new AtomicLong();
  private final long startNs;
  private volatile long controlSeenNs;

  public Monitor(
      Dataplane dataplane,
      ControlLoop loop,
      Routing routing,
      Sources daemons,
      Host host,
      Linger linger) {
    this.linger = linger;
    this.host = host;
    this.daemons = daemons;
    this.dataplane = dataplane;
    this.loop = loop;
    this.routing = routing;
    startNs = loop.nowNs();
    controlSeenNs = startNs;
    loop.every(Duration.ofSeconds(1), () -> controlSeenNs = loop.nowNs());
  }

  /** Counts a reload that was refused. */
  public void reloadFailed() {
    failedReloads.incrementAndGet();
  }

  /** {@return healthy if a port is up, and no transit would be lost through a fault of ours} */
  public Health health() {
    List<Leftover> leftovers = host.links().leftovers();
    boolean affectsOurPort =
        leftovers.stream()
            .anyMatch(each ->
                host.config().ports().stream()
                    .anyMatch(port -> each.device().equals(port.linuxInterface())));
    Health health = ownHealth();
    return (affectsOurPort && health.healthy() ? new Health(false, health.detail()) : health)
        .withLeftovers(leftovers.stream().map(Leftover::toString).toList());
  }

  private Health ownHealth() {
    List<Port> ports = dataplane.ports();
    long up = ports.stream().filter(Port::isUp).count();
    if (!dataplane.isResponsive(WORKER_TIMEOUT)) {
      return new Health(false, "a worker does not respond");
    }
    if (loop.nowNs() - controlSeenNs > CONTROL_TIMEOUT.toNanos()) {
      return new Health(false, "the control thread does not respond");
    }
    String fault = host.fault();
    fault = fault != null ? fault : dataplane.filterFault();
    if (fault != null) {
      return new Health(false, fault);
    }
    Sources.Shortfall shortfall = daemons.shortfall();
    String lingering = "the last router's program forwards, by its own routes and filters";
    if (shortfall != null) {
      return new Health(
          false,
          shortfall.why() + (linger.isWaiting() ? "; " + lingering : ""),
          shortfall.needsSessions() && up > 0);
    } else if (linger.isWaiting()) {
      return new Health(false, lingering);
    }
    return new Health(up > 0, up + " of " + ports.size() + " ports up");
  }

  /** {@return every counter, without rates} */
  public Stats stats() {
    List<Source> own = List.of(Source.CONNECTED, Source.CONFIG, Source.ADMIN);
    List<SourceStats> sources =
        new ArrayList<>(loop.call(() -> own.stream().map(this::source).toList()));
    sources.addAll(daemons.stats());
    Counters counters = dataplane.counters();
    return new Stats(
        Math.round((loop.nowNs() - startNs) / 1e3) / 1e6,
        sources.stream().mapToLong(SourceStats::routes).sum(),
        counters.received(),
        counters.sent(),
        counters.delivered(),
        counters.dropped(),
        counters.waiting(),
        byName(DropReason.values(), counters.total()::get),
        byName(PacketPath.values(), path -> counters.paths().getOrDefault(path, 0L)),
        byName(LeftToLinux.values(), reason -> counters.leftToLinux().getOrDefault(reason, 0L)),
        byName(LoopCounter.values(), counters.loop()::get),
        null,
        ports(counters),
        counters.nextHops().stream()
            .sorted(
                Comparator.comparing(NextHopCounters::port)
                    .thenComparing(
                        NextHopCounters::gateway, Comparator.nullsFirst(Comparator.naturalOrder())))
            .map(hop ->
                new Stats.HopTraffic(hop.port(), hop.gateway(), hop.packets(), hop.bytes(), null))
            .toList(),
        sources,
        dataplane.policy().query(PolicyTable::counts).orElse(List.of()),
        new Stats.Control(
            loop.call(() -> routing.nextHops().deadGateways()),
            failedReloads.get(),
            Faults.count()));
  }

  private SourceStats source(Source source) {
    long routes = routing.counts(source).routes();
    return new SourceStats(source.toString(), true, routes, 0, 0, Map.of(), null, 0, 0);
  }

  private List<Stats.Port> ports(Counters counters) {
    List<Stats.Port> ports = new ArrayList<>();
    for (Port port : dataplane.ports()) {
      PortCounters own = counters.ports().get(port.name());
      if (own != null) {
        Map<String, Long> drops = byName(DropReason.values(), own::get);
        drops.values().removeIf(count -> count == 0);
        String type = port.parent() == null ? port.driver().type() : "vlan";
        Map<String, Long> counts = byName(PortCounter.values(), own::get);
        ports.add(new Stats.Port(port.name(), type, port.isUp(), counts, drops, null));
      }
    }
    return ports;
  }

  private static <E extends Enum<E>> Map<String, Long> byName(E[] all, ToLongFunction<E> value) {
    Map<String, Long> values = new LinkedHashMap<>();
    for (E counter : all) {
      values.put(counter.name().toLowerCase(Locale.ROOT), value.applyAsLong(counter));
    }
    return values;
  }
}
