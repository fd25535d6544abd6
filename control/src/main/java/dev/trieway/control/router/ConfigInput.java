package dev.trieway.control.router;

import dev.trieway.config.Config;
import dev.trieway.config.ConfigRoutes;
import dev.trieway.config.ListFiles;
import dev.trieway.config.PortConfig;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problem;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.toml.ConfigLoader;
import dev.trieway.control.base.Log;
import dev.trieway.control.host.check.Preflight;
import dev.trieway.control.host.interfaces.StackedDevices;
import dev.trieway.control.routing.RouteException;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.Source;
import dev.trieway.fib.Address;
import dev.trieway.forwarder.table.NextHopTable;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** A config file and its routes, read so that every error in them is reported together. */
public final class ConfigInput implements Router.RouteFeed {
  private final Config config;
  private final ListFiles files;
  private final Problems problems;
  private final boolean progress;

  /** Whether no addresses or routes will come from outside the config. */
  private final boolean isSelfContained;

  /** The gateways that name no port, each where it is first written. */
  private final Map<TableGateway, Place> gateways = new LinkedHashMap<>();

  private record TableGateway(int table, Address address) {}

  private ConfigInput(Config config, ListFiles files, Problems problems, boolean progress) {
    this.files = files;
    this.config = config;
    this.problems = problems;
    this.progress = progress;
    isSelfContained =
        config.kernel() == null
            && config.fpm() == null
            && config.ports().stream().allMatch(port -> port.linuxInterface() == null);
  }

  /**
   * {@return a config that has no errors and that this machine can run} Its routes are not read
   * yet, unless there are errors to report.
   *
   * @param problems gets the warnings, and the errors that are thrown
   */
  public static ConfigInput forThisMachine(Path file, Problems problems) {
    return onHost(
        file, new ListFiles(), problems, true, config -> Preflight.check(config, problems, false));
  }

  /** Like {@link #forThisMachine}, for a start. At boot, an interface may not exist yet. */
  public static ConfigInput forStart(Path file, ListFiles files, Problems problems) {
    return onHost(file, files, problems, true, config -> Preflight.check(config, problems, true));
  }

  /**
   * Like {@link #forThisMachine}, for a router that runs. What is wrong with a port that stays open
   * is only a warning: routes must be changeable while an interface is gone.
   */
  static ConfigInput forReload(Path file, Config running, Problems problems) {
    return onHost(
        file, new ListFiles(), problems, false, config -> checkReload(config, running, problems));
  }

  private static void checkReload(Config config, Config running, Problems problems) {
    List<PortConfig> opened = new ArrayList<>(config.ports());
    opened.removeIf(port ->
        running.port(port.name()).filter(old -> PortDrivers.canKeep(old, port)).isPresent());
    Preflight.checkNewPorts(config.withPortsAndKernel(opened, config.kernel()), problems);
    if (problems.hasErrors()) {
      return;
    }
    Problems ofAll = new Problems();
    Preflight.check(config, ofAll, true);
    List<Problem> reported = problems.list();
    ofAll.list().stream()
        .filter(problem -> !reported.contains(problem))
        .forEach(problem -> problems.warn(problem.place(), problem.cause()));
  }

  /** Like {@link #forThisMachine}, for a config whose ports will not be opened. */
  public static ConfigInput offline(Path file, Problems problems) {
    return open(file, new ListFiles(), problems, true, config -> config);
  }

  public Config config() {
    return config;
  }

  ListFiles files() {
    return files;
  }

  @Override
  public void feed(Consumer<Route> sink) {
    ConfigRoutes.read(
        config,
        files,
        progress,
        problems,
        (route, place) -> {
          sink.accept(route);
          noteGateways(route.attributes(), place);
        });
    problems.throwIfErrors();
  }

  /**
   * Warns of each gateway that does not resolve. Call it on the routing's thread, once that has the
   * ports and routes. It is no error, since a route added later may resolve the gateway.
   */
  public void warnOfUnresolved(Routing routing) {
    gateways.forEach((gateway, place) -> {
      if (!routing.queries().resolves(gateway.table, gateway.address)) {
        problems.warn(
            place,
            "the gateway "
                + gateway.address
                + " is on no port's network, and no other route leads to it; routes through it"
                + " stay unused until one does");
      }
    });
  }

  /**
   * {@return the number of routes} It builds the tables, since only that shows whether they fit.
   */
  public long check() {
    PolicyUpdater.check(config);
    try (Routing routing =
        Routing.forwarding(new NextHopTable(), (_, _, _) -> {}, config.fib().options())) {
      config.ports().forEach(port -> routing.setPort(PortManager.routed(port, port.addresses())));
      routing.load(this::feed);
      warnOfUnresolved(routing);
      return routing.counts(Source.CONFIG).routes();
    } catch (RouteException refused) {
      problems.error(
          Place.wholeFile(config.file().toString()), String.valueOf(refused.getMessage()));
      problems.throwIfErrors();
      throw refused;
    }
  }

  private void noteGateways(RouteAttributes route, Place place) {
    if (isSelfContained) {
      route.nextHops().forEach(hop -> noteGateway(route.table(), hop, place));
      noteGateway(route.table(), route.backup(), place);
    }
  }

  private void noteGateway(int table, @Nullable NextHop hop, Place place) {
    if (hop != null && hop.dev() == null && hop.gateway() != null) {
      gateways.putIfAbsent(new TableGateway(table, hop.gateway()), place);
    }
  }

  /** Prints the warnings so far on standard error. */
  public void logWarnings() {
    problems.lines().forEach(Log::info);
  }

  private static ConfigInput onHost(
      Path file, ListFiles files, Problems problems, boolean progress, Consumer<Config> checks) {
    return open(
        file,
        files,
        problems,
        progress,
        written -> {
          Config config = StackedDevices.resolve(written, problems);
          checks.accept(config);
          return config;
        });
  }

  private static ConfigInput open(
      Path file,
      ListFiles files,
      Problems problems,
      boolean progress,
      UnaryOperator<Config> fitting) {
    Config config = ConfigLoader.load(file, files, problems);
    if (config == null) {
      problems.throwIfErrors();
    }
    Objects.requireNonNull(config);
    ConfigInput input =
        new ConfigInput(
            problems.hasErrors() ? config : fitting.apply(config), files, problems, progress);
    if (problems.hasErrors()) {
      input.feed(_ -> {});
    }
    return input;
  }
}
