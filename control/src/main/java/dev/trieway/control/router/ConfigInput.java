package dev.trieway.control.router;

import dev.trieway.config.Config;
import dev.trieway.config.ConfigRoutes;
import dev.trieway.config.PortConfig;
import dev.trieway.config.problem.Problem;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.Route;
import dev.trieway.config.toml.ConfigLoader;
import dev.trieway.control.base.Log;
import dev.trieway.control.host.Preflight;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;

/** A config file and its routes, read so that every error in them is reported together. */
public final class ConfigInput implements Router.RouteFeed {
  private final Config config;
  private final Problems problems;
  private final boolean progress;

  private ConfigInput(Config config, Problems problems, boolean progress) {
    this.config = config;
    this.problems = problems;
    this.progress = progress;
  }

  /**
   * {@return a config that has no errors and that this machine can run} Its routes are not read
   * yet, unless there are errors to report.
   *
   * @param problems gets the warnings, and the errors that are thrown
   */
  public static ConfigInput forThisMachine(Path file, Problems problems) {
    return open(file, problems, true, config -> Preflight.check(config, problems));
  }

  /**
   * Like {@link #forThisMachine}, for a router that runs. What is wrong with a port that stays open
   * is only a warning: routes must be changeable while an interface is gone.
   */
  static ConfigInput forReload(Path file, Config running, Problems problems) {
    return open(
        file,
        problems,
        false,
        config -> {
          List<PortConfig> opened =
              config.ports().stream()
                  .filter(port ->
                      running.port(port.name()).filter(old -> Drivers.canKeep(old, port)).isEmpty())
                  .toList();
          Preflight.check(config.withPorts(opened), problems);
          Problems ofAll = new Problems();
          Preflight.check(config, ofAll);
          List<Problem> reported = problems.list();
          ofAll.list().stream()
              .filter(problem -> !reported.contains(problem))
              .forEach(problem -> problems.warn(problem.place(), problem.cause()));
        });
  }

  /** Like {@link #forThisMachine}, for a config whose ports will not be opened. */
  public static ConfigInput offline(Path file, Problems problems) {
    return open(file, problems, true, _ -> {});
  }

  public Config config() {
    return config;
  }

  @Override
  public void feed(Consumer<Route> sink) {
    ConfigRoutes.check(config, progress, problems, (route, _) -> sink.accept(route));
    problems.throwIfErrors();
  }

  /** Prints the warnings so far on standard error. */
  public void logWarnings() {
    problems.lines().forEach(Log::info);
  }

  private static ConfigInput open(
      Path file, Problems problems, boolean progress, Consumer<Config> checks) {
    Config config = ConfigLoader.load(file, problems);
    if (config == null) {
      problems.throwIfErrors();
    }
    ConfigInput input = new ConfigInput(Objects.requireNonNull(config), problems, progress);
    if (!problems.hasErrors()) {
      checks.accept(config);
    }
    if (problems.hasErrors()) {
      input.feed(_ -> {});
    }
    return input;
  }
}
