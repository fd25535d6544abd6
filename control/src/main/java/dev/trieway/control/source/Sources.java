package dev.trieway.control.source;

import dev.trieway.config.Config;
import dev.trieway.config.FpmConfig;
import dev.trieway.config.KernelConfig;
import dev.trieway.config.PortConfig;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Failure;
import dev.trieway.control.host.Host;
import dev.trieway.control.host.Lease;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.Source;
import dev.trieway.forwarder.port.InterfaceAddress;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The kernel and FPM sources that a config asks for. Not for the control thread. */
public final class Sources implements AutoCloseable {
  private final ControlLoop loop;
  private final Routing routing;
  private final PortDirectory directory;
  private final Lease lease;
  private volatile List<PortConfig> ports = List.of();
  private volatile @Nullable KernelSource kernel;
  private volatile @Nullable FpmSource fpm;

  /** The sources that the start waits for. */
  private final Map<Source, CompletableFuture<Boolean>> arrivals = new ConcurrentHashMap<>();

  private Sources(ControlLoop loop, Routing routing, Host host) {
    this.loop = loop;
    this.routing = routing;
    lease = host.lease();
    this.directory =
        new PortDirectory() {
          @Override
          public List<PortConfig> configs() {
            return ports;
          }

          @Override
          public Map<Integer, String> byIndex() {
            return host.portsByIndex();
          }

          @Override
          public Set<Integer> vrfTables() {
            return host.vrfTables();
          }

          @Override
          public void catchUp() {
            host.catchUp();
          }

          @Override
          public boolean besideLinux() {
            return host.config().forwarding().besideLinux();
          }
        };
  }

  /** {@return the running sources} The kernel's routes are in the table, and FPM listens. */
  public static Sources start(Config config, ControlLoop loop, Routing routing, Host host) {
    Sources sources = new Sources(loop, routing, host);
    try {
      sources.reload(config);
      if (config.fpm() != null) {
        sources.expect(Source.FPM, config.fpm().startWait());
      }
      if (config.kernel() != null) {
        sources.expect(Source.KERNEL, config.kernel().startWait());
      }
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
    boolean portsChanged = !placesOf(ports).equals(placesOf(config.ports()));
    ports = config.ports();
    if (portsChanged) {
      running().forEach(RouteSource::refresh);
    }
    configure(config.fpm());
    configure(config.kernel());
  }

  /**
   * {@return a future that completes once the tables of the start are in, or have had their time}
   */
  public CompletableFuture<Void> loaded() {
    return CompletableFuture.allOf(arrivals.values().toArray(CompletableFuture<?>[]::new));
  }

  /**
   * {@return why the table may lack routes of a source, or null if it has them all} It never waits.
   */
  public @Nullable String shortfall() {
    for (RouteSource source : running().toList()) {
      Source name = source.feed().source;
      CompletableFuture<Boolean> arrival = arrivals.get(name);
      if (arrival != null && !arrival.isDone()) {
        return "the routes of " + name + " are still loading";
      }
      if (!source.feed().isWhole()) {
        return "routes of " + name + " did not fit; make room, then run 'trieway route resync'";
      }
    }
    KernelSource linux = kernel;
    return linux == null || linux.isFollowing() ? null : "Linux's routes cannot be followed";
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
    running().forEach(RouteSource::close);
    kernel = null;
    fpm = null;
  }

  private void expect(Source source, Duration wait) {
    if (wait.isPositive()) {
      arrivals.put(source, Arrival.of(loop, routing, source, wait));
    }
  }

  private void configure(@Nullable FpmConfig config) {
    FpmSource source = fpm;
    if (config == null) {
      fpm = null;
      stop(source);
    } else {
      if (source == null) {
        source = new FpmSource(new Feed(loop, routing, Source.FPM), directory);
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
            KernelSource.start(new Feed(loop, routing, Source.KERNEL), directory, config, lease);
      } catch (IOException e) {
        throw Failure.failed("cannot follow Linux's routes", e);
      }
    }
  }

  private static void stop(@Nullable RouteSource source) {
    if (source != null) {
      source.close();
      source.feed().withdrawAll();
    }
  }

  private Stream<RouteSource> running() {
    return Stream.<@Nullable RouteSource>of(kernel, fpm).flatMap(Stream::ofNullable);
  }

  /** What a source's next hops are matched against. */
  private record Place(String port, @Nullable String device, List<InterfaceAddress> addresses) {}

  private static Set<Place> placesOf(List<PortConfig> ports) {
    return ports.stream()
        .map(port -> new Place(port.name(), port.linuxInterface(), port.addresses()))
        .collect(Collectors.toSet());
  }
}
