package dev.trieway.control.source;

import dev.trieway.config.Config;
import dev.trieway.config.FpmConfig;
import dev.trieway.config.KernelConfig;
import dev.trieway.config.PortConfig;
import dev.trieway.control.base.Cancellable;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Failure;
import dev.trieway.control.host.Host;
import dev.trieway.control.host.xdp.Lease;
import dev.trieway.control.host.xdp.Linger;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.Source;
import dev.trieway.forwarder.port.InterfaceAddress;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.LongSupplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/** The kernel and FPM sources that a config asks for. Not for the control thread. */
public final class Sources implements AutoCloseable {
  private final ControlLoop loop;
  private final Routing routing;
  private final PortDirectory directory;
  private final Lease lease;
  private final Linger linger;
  private volatile List<PortConfig> ports = List.of();
  private volatile @Nullable KernelSource kernel;
  private volatile @Nullable FpmSource fpm;

  /** For each source whose table a start waits for. */
  private final Map<Source, InitialSync> syncs = new ConcurrentHashMap<>();

  /** Whether the config's route files are its only source, and whether they then gave nothing. */
  private volatile boolean reliesOnFiles;

  private volatile boolean filesAreEmpty;
  private final Cancellable counting;

  /**
   * Why the table may lack routes.
   *
   * @param needsSessions whether a daemon is there and has had its time, so that only its peers can
   *     bring them
   */
  public record Shortfall(String why, boolean needsSessions) {}

  private Sources(ControlLoop loop, Routing routing, Host host, Linger linger) {
    this.linger = linger;
    this.loop = loop;
    this.routing = routing;
    lease = host.lease();
    counting = loop.addDuty(_ -> countRoutes());
    this.directory =
        new PortDirectory() {
          @Override
          public List<PortConfig> configs() {
            return ports;
          }

          @Override
          public Map<Integer, String> byIndex() {
            return host.links().portsByIndex();
          }

          @Override
          public Set<Integer> vrfTables() {
            return host.links().vrfTables();
          }

          @Override
          public void catchUp() {
            host.links().catchUp();
          }

          @Override
          public boolean besideLinux() {
            return host.config().forwarding().besideLinux();
          }
        };
  }

  /** {@return the running sources} The kernel's routes are in the table, and FPM listens. */
  public static Sources start(
      Config config, ControlLoop loop, Routing routing, Host host, Linger linger) {
    Sources sources = new Sources(loop, routing, host, linger);
    try {
      sources.reload(config);
      loop.await(sources::countRoutes);
      return sources;
    } catch (RuntimeException e) {
      sources.close();
      throw e;
    }
  }

  /**
   * Starts, changes and stops sources; one that stops takes its routes with it. Call it after the
   * host's reload. If it throws, calling it with the old config puts everything back.
   */
  public synchronized void reload(Config config) {
    boolean portsChanged = !identitiesOf(ports).equals(identitiesOf(config.ports()));
    ports = config.ports();
    if (portsChanged) {
      running().forEach(RouteSource::refresh);
    }
    configure(config.fpm());
    configure(config.kernel());
    expect(
        fpm, config.fpm() == null ? Duration.ZERO : config.fpm().startWait(), ZebraRoutes::least);
    expect(kernel, config.kernel() == null ? Duration.ZERO : config.kernel().startWait(), () -> 0);
    reliesOnFiles =
        !config.routeFiles().isEmpty() && config.fpm() == null && config.kernel() == null;
  }

  /** {@return whether every table that the config counts on is loaded} */
  public boolean haveTables() {
    return !filesAreEmpty && syncs.values().stream().allMatch(InitialSync::isLoaded);
  }

  /** {@return whether a table is missing whose {@code start_wait} has not passed} */
  public boolean areAwaited() {
    return syncs.values().stream().anyMatch(InitialSync::isAwaited);
  }

  /** {@return null if the table has all that the sources can give} It never waits. */
  public @Nullable Shortfall shortfall() {
    KernelSource linux = kernel;
    if (linux != null && !linux.isConnected()) {
      return new Shortfall("Linux's routes cannot be followed", false);
    } else if (filesAreEmpty) {
      return new Shortfall("the route files give no routes", false);
    }
    for (RouteSource source : running().toList()) {
      Source name = source.feed().source;
      InitialSync sync = syncs.get(name);
      if (!source.feed().isComplete()) {
        return new Shortfall(
            "routes of " + name + " did not fit; make room, then run 'trieway route resync'",
            false);
      } else if (sync != null && sync.isAwaited()) {
        return new Shortfall("the routes of " + name + " are still loading", false);
      } else if (sync != null && !sync.isLoaded()) {
        return source.isConnected()
            ? new Shortfall("the routes of " + name + " are not in yet", true)
            : new Shortfall(name + " has no table, and no daemon is connected", false);
      }
    }
    return null;
  }

  /** Has these sources send all their routes again, and returns the names of those that run. */
  public List<String> resync(Set<Source> wanted) {
    List<RouteSource> chosen =
        running().filter(source -> wanted.contains(source.feed().source)).toList();
    chosen.forEach(RouteSource::refresh);
    return chosen.stream().map(source -> source.feed().source.toString()).toList();
  }

  /** {@return the state of each running source} */
  public List<SourceStats> stats() {
    return running().map(RouteSource::stats).toList();
  }

  /** Stops the sources, and leaves their routes. Call it while the control thread still runs. */
  @Override
  public synchronized void close() {
    counting.cancel();
    syncs.values().forEach(InitialSync::close);
    running().forEach(RouteSource::close);
    kernel = null;
    fpm = null;
  }

  /** While a former router's program forwards, half of its routes must have come too. */
  private void expect(@Nullable RouteSource source, Duration wait, LongSupplier leastRoutes) {
    if (source != null && wait.isPositive()) {
      syncs.computeIfAbsent(
          source.feed().source,
          _ ->
              new InitialSync(
                  source,
                  wait,
                  () ->
                      Math.max(
                          leastRoutes.getAsLong(),
                          syncs.size() > 1 ? 0 : linger.previousRoutes() / 2)));
    } else if (source != null) {
      CloseHelper.close(syncs.remove(source.feed().source));
    }
  }

  private int countRoutes() {
    linger.setRoutes(
        syncs.isEmpty()
            ? 0
            : routing.counts(Source.FPM).routes() + routing.counts(Source.KERNEL).routes());
    filesAreEmpty =
        reliesOnFiles
            && routing.counts(Source.CONFIG).routes() + routing.counts(Source.ADMIN).routes() == 0;
    return 0;
  }

  private void configure(@Nullable FpmConfig config) {
    FpmSource source = fpm;
    if (config == null) {
      fpm = null;
      stop(source);
    } else {
      if (source == null) {
        source = new FpmSource(new ChangeQueue(loop, routing, Source.FPM), directory);
        fpm = source;
      }
      source.configure(config);
    }
  }

  private void configure(@Nullable KernelConfig config) {
    KernelSource source = kernel;
    if (config == null) {
      kernel = null;
      stop(source);
    } else if (source != null) {
      source.configure(config);
    } else {
      try {
        kernel =
            KernelSource.start(
                new ChangeQueue(loop, routing, Source.KERNEL), directory, config, lease);
      } catch (IOException e) {
        throw Failure.failed("cannot follow Linux's routes", e);
      }
    }
  }

  private void stop(@Nullable RouteSource source) {
    if (source != null) {
      CloseHelper.close(syncs.remove(source.feed().source));
      source.close();
      source.feed().withdrawAll();
    }
  }

  private Stream<RouteSource> running() {
    return Stream.<@Nullable RouteSource>of(kernel, fpm).flatMap(Stream::ofNullable);
  }

  /** What a source's next hops are matched against. */
  private record PortIdentity(
      String port, @Nullable String device, List<InterfaceAddress> addresses) {}

  private static Set<PortIdentity> identitiesOf(List<PortConfig> ports) {
    return ports.stream()
        .map(port -> new PortIdentity(port.name(), port.linuxInterface(), port.addresses()))
        .collect(Collectors.toSet());
  }
}
