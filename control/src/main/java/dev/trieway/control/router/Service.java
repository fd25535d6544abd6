package dev.trieway.control.router;

import dev.trieway.config.Config;
import dev.trieway.config.SflowConfig;
import dev.trieway.config.input.Input;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.Route;
import dev.trieway.control.admin.AdminServer;
import dev.trieway.control.admin.Exchange;
import dev.trieway.control.admin.Handlers;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.control.metrics.MetricsServer;
import dev.trieway.control.router.ReloadResult.Preview;
import dev.trieway.control.routing.RouteList;
import dev.trieway.control.routing.StaticRoutes;
import dev.trieway.control.sflow.SflowExporter;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.Semaphore;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/** A router that runs from a config file: its metrics listener, and its reloads, one at a time. */
public final class Service implements AutoCloseable {
  /** Limits the dry runs in progress, since each holds a config's routes and sets in memory. */
  private final Semaphore previews = new Semaphore(2, true);

  /** The reloads that have yet to begin, with and without force. */
  private final Map<Boolean, FutureTask<ReloadResult>> waiting = new ConcurrentHashMap<>();

  private final Path file;
  private final Router router;
  private final AdminServer admin;
  private final CapturePorts captures;
  private final FileGuard guard;
  private @Nullable InetSocketAddress metricsAddress;
  private @Nullable MetricsServer metrics;
  private @Nullable SflowExporter sflow;
  private boolean closed;

  /** The input must be the one that the router was started from. */
  public Service(Path file, ConfigInput input, Router router, AdminServer admin) {
    guard = new FileGuard(router.config().stateDir());
    guard.accept(input.files());
    this.file = file;
    this.router = router;
    this.admin = admin;
    captures = new CapturePorts(router);
    export(router.config().sflow());
    serveMetrics(router.config().metrics());
    captures.startNew();
  }

  public void register(Handlers handlers) {
    handlers.change(ReloadResult.CALL, (request, user) -> reload(user, request.force()));
    handlers.stream(ReloadResult.DRY_RUN, this::preview);
  }

  /**
   * Reads the config again and applies it. If it throws, the message says which config is in force.
   * Callers that arrive during a reload share the next one, which reads every file as they left it.
   */
  public ReloadResult reload(String user, boolean force) {
    FutureTask<ReloadResult> own = new FutureTask<>(() -> reloadNow(user, force));
    FutureTask<ReloadResult> next = waiting.computeIfAbsent(force, _ -> own);
    if (next.equals(own)) {
      synchronized (this) {
        waiting.remove(force);
        own.run();
      }
    } else {
      Log.info(user + ": reload, merged with the next");
    }
    try {
      return next.get();
    } catch (ExecutionException | InterruptedException e) {
      throw Failure.of(e);
    }
  }

  @SuppressWarnings("ReferenceEquality") // Each reload reads a new Config, even if it is equal.
  private ReloadResult reloadNow(String user, boolean force) {
    if (closed) {
      throw Failure.failed("the router is stopping");
    }
    Log.info(user + ": reload" + (force ? " --force" : ""));
    Systemd.reloading();
    Config before = router.config();
    try {
      ReloadResult reloaded = read(force, this::change);
      reloaded.warnings().forEach(Log::info);
      Log.info("reloaded: " + reloaded.summary());
      return reloaded;
    } catch (RuntimeException e) {
      Failure cause = Failure.of(e);
      String message =
          cause.getMessage()
              + (router.config() == before
                  ? "\nreload refused: the router goes on as it was"
                  : "\nreload incomplete: the ports and routes are the new config's, but the old filters and sFlow settings may still apply; fix the cause and reload again");
      router.monitor().reloadFailed();
      Log.error(message);
      throw new Failure(cause.status(), message, e);
    } finally {
      captures.startNew();
      Systemd.ready();
    }
  }

  @Override
  public synchronized void close() {
    closed = true;
    serveMetrics(null);
    export(null);
  }

  /** Checks all that a reload does, short of opening ports and filling tables. */
  private void preview(ReloadResult.Request request, Exchange<Preview> exchange)
      throws IOException {
    Consumer<Route> removed = route -> send(exchange, new Preview(route.toString(), null, null));
    Consumer<Route> added = route -> send(exchange, new Preview(null, route.toString(), null));
    ReloadResult outcome;
    previews.acquireUninterruptibly();
    try {
      outcome =
          read(
              request.force(),
              (_, routes) -> router.statics().previewConfig(routes, removed, added));
    } finally {
      previews.release();
    }
    exchange.send(new Preview(null, null, outcome));
  }

  private static void send(Exchange<Preview> exchange, Preview reply) {
    try {
      exchange.send(reply);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private StaticRoutes.Applied change(ConfigInput input, RouteList routes) {
    StaticRoutes.Applied result;
    try {
      serveMetrics(input.config().metrics());
      result = router.change(input.config(), routes);
    } finally {
      serveMetrics(router.config().metrics());
    }
    guard.accept(input.files());
    export(router.config().sflow());
    router.loop().await(() -> input.warnOfUnresolved(router.routing()));
    return result;
  }

  private ReloadResult read(
      boolean force, BiFunction<ConfigInput, RouteList, StaticRoutes.Applied> action) {
    Problems problems = new Problems();
    Config old = router.config();
    ConfigInput input = ConfigInput.forReload(file, old, problems);
    Config next = input.config();
    ConfigChange change = new ConfigChange(old, next);
    change.checkPossible();
    if (next.routeFiles().stream().anyMatch(routes -> Input.isStandardInput(routes.path()))) {
      throw Failure.badInput(file + ": route_files: standard input cannot be read again");
    }
    try (RouteList routes = new RouteList()) {
      input.feed(routes::add);
      if (!force) {
        guard.check(input.files(), problems);
        problems.throwIfErrors();
      }
      if (router.awaitsTakeover()) {
        problems.warn(
            Place.wholeFile(file.toString()),
            "on xdp ports the last router's program still forwards, and this holds once the routes are in");
      }
      StaticRoutes.Applied result = action.apply(input, routes);
      return new ReloadResult(
          result.added(),
          result.removed(),
          change.portsAdded(),
          change.portsRemoved(),
          change.portsChanged(),
          change.sectionsChanged(),
          problems.lines());
    }
  }

  private void export(@Nullable SflowConfig config) {
    if (!Objects.equals(config, sflow == null ? null : sflow.config())) {
      CloseHelper.close(sflow);
      sflow = config == null ? null : new SflowExporter(config, router.dataplane(), router::config);
    }
  }

  private void serveMetrics(@Nullable InetSocketAddress address) {
    if (Objects.equals(address, metricsAddress)) {
      return;
    }
    CloseHelper.close(metrics);
    metrics = null;
    metricsAddress = null;
    if (address != null) {
      metrics =
          new MetricsServer(
              address, admin.eventLoop(), router.monitor()::stats, router.monitor()::health);
      metricsAddress = address;
    }
  }
}
