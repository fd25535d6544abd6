package dev.trieway.config.toml;

import dev.trieway.config.Config;
import dev.trieway.config.FibConfig;
import dev.trieway.config.ForwardingConfig;
import dev.trieway.config.InlineRoute;
import dev.trieway.config.KernelConfig;
import dev.trieway.config.ListFiles;
import dev.trieway.config.PortConfig;
import dev.trieway.config.RouteChecks;
import dev.trieway.config.RouteFileConfig;
import dev.trieway.config.input.Input;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.TableIds;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.tomlj.TomlTable;

/**
 * Reads a config file. It opens the files of its sets, and no other route file; {@code
 * ConfigRoutes} does that.
 */
public final class ConfigLoader {
  private static final List<String> TOP_LEVEL_KEYS =
      List.of("admin_socket", "state_dir", "routes", "route_files");

  private ConfigLoader() {}

  /**
   * {@return the config, or null if the file is not even TOML} If there were errors, it is good
   * only for finding more of them in its route files.
   *
   * @param files records what came of reading each set's file
   */
  public static @Nullable Config load(Path file, ListFiles files, Problems problems) {
    Section top = TomlFile.read(file, problems);
    return top == null ? null : config(file, top, files);
  }

  /** {@return the {@code state_dir}, if the config can be read that far} */
  public static @Nullable Path stateDirOf(Path file) {
    Section top = TomlFile.read(file, new Problems());
    return top == null ? null : top.get("state_dir", top::path).orElse(null);
  }

  /** Like {@link #load(Path, ListFiles, Problems)}, for text that is not in the file yet. */
  public static @Nullable Config load(Path file, String text, Problems problems) {
    Section top = TomlFile.parse(file, file.toString(), text, problems);
    return top == null ? null : config(file, top, new ListFiles());
  }

  /** {@return where a top-level key belongs that stands in a section, or null for other keys} */
  static @Nullable String adviceInSection(String key) {
    return TOP_LEVEL_KEYS.contains(key) ? "; move it above the first [section]" : null;
  }

  private static Config config(Path file, Section top, ListFiles files) {
    Path adminSocket =
        top.get("admin_socket", top::path).orElse(top.path(Config.DEFAULT_ADMIN_SOCKET));
    Path stateDir = top.get("state_dir", top::path).orElse(null);
    ForwardingConfig forwarding =
        top.section("forwarding").map(Settings::forwarding).orElse(ForwardingConfig.DEFAULTS);
    KernelConfig kernel = top.section("kernel").flatMap(Settings::kernel).orElse(null);
    if (forwarding.besideLinux()) {
      BesideLinux.checkTop(top);
      kernel = BesideLinux.KERNEL;
    }
    PolicySections policies = new PolicySections(top, files);
    List<PortConfig> ports = PortSections.read(top, forwarding.besideLinux(), policies);
    RouteChecks checks = RouteChecks.forPorts(ports);
    Config config =
        new Config(
            file.toAbsolutePath(),
            adminSocket,
            stateDir,
            ports,
            top.list(
                "routes",
                (value, place) ->
                    new InlineRoute(checks.check(RouteGrammar.parse(Values.string(value))), place)),
            top.list("route_files", (value, place) -> routeFile(top, value, place, checks)),
            forwarding,
            top.section("fib").map(Settings::fib).orElse(FibConfig.DEFAULTS),
            top.section("metrics").flatMap(Settings::metrics).orElse(null),
            kernel,
            top.section("fpm").map(Settings::fpm).orElse(null),
            policies.policy(ports),
            top.section("sflow").flatMap(Settings::sflow).orElse(null));
    top.finish(Settings::adviceAtTopLevel);
    return config;
  }

  private static RouteFileConfig routeFile(
      Section top, Object value, Place place, RouteChecks checks) {
    if (!(value instanceof TomlTable)) {
      return new RouteFileConfig(routeFilePath(top, value), null, null, TableIds.MAIN, place);
    }
    Section entry = top.child(value, "in an entry of route_files", place);
    Path path = entry.get("path", text -> routeFilePath(top, text)).orElse(null);
    String peer = entry.get("peer", Values::stringOrNumber).orElse(null);
    RouteAttributes target = entry.get("target", text -> target(text, checks)).orElse(null);
    int table = entry.get("table", Values::table).orElse(TableIds.MAIN);
    entry.finish();
    if (path == null) {
      throw new IllegalArgumentException("an entry needs a 'path'");
    }
    return new RouteFileConfig(path, peer, target, table, place);
  }

  /** What follows the prefix in a route. It is checked as IPv4, which takes any gateway. */
  private static RouteAttributes target(Object value, RouteChecks checks) {
    return checks.check(RouteGrammar.parse("0.0.0.0/0 " + Values.string(value))).attributes();
  }

  private static Path routeFilePath(Section top, Object value) {
    Path path = Values.path(value, Path.of(""));
    return Input.isStandardInput(path) ? path : top.path(value);
  }
}
