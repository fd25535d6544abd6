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
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.tomlj.TomlTable;

/**
 * Reads a config file. It opens the files of its sets, and no other route file; {@code
 * ConfigRoutes} does that.
 */
public final class ConfigLoader {
  private static final List<String> TOP_LEVEL_KEYS =
      List.of("admin_socket", "state_dir", "routes", "route_files");

  private final Section top;
  private final Path folder;
  private final ListFiles files;

  private ConfigLoader(Section top, Path file, ListFiles files) {
    this.files = files;
    this.top = top;
    this.folder = Objects.requireNonNull(file.getParent());
  }

  /**
   * {@return the config, or null if the file is not even TOML} If there were errors, it is good
   * only for finding more of them in its route files.
   *
   * @param files records what came of reading each set's file
   */
  public static @Nullable Config load(Path file, ListFiles files, Problems problems) {
    Section top = TomlFile.read(file, problems);
    Path absolute = file.toAbsolutePath();
    return top == null ? null : new ConfigLoader(top, absolute, files).config(absolute);
  }

  /** {@return the {@code state_dir}, if the config can be read that far} */
  public static @Nullable Path stateDirOf(Path file) {
    Section top = TomlFile.read(file, new Problems());
    return top == null
        ? null
        : top.get("state_dir", new ConfigLoader(top, file.toAbsolutePath(), new ListFiles())::path)
            .orElse(null);
  }

  /** Like {@link #load(Path, ListFiles, Problems)}, for text that is not in the file yet. */
  public static @Nullable Config load(Path file, String text, Problems problems) {
    Section top = TomlFile.parse(file.toString(), text, problems);
    Path absolute = file.toAbsolutePath();
    return top == null ? null : new ConfigLoader(top, absolute, new ListFiles()).config(absolute);
  }

  /** {@return where a top-level key belongs that stands in a section, or null for other keys} */
  static @Nullable String adviceInSection(String key) {
    return TOP_LEVEL_KEYS.contains(key) ? "; move it above the first [section]" : null;
  }

  private Config config(Path file) {
    Path adminSocket =
        top.get("admin_socket", this::path).orElse(path(Config.DEFAULT_ADMIN_SOCKET));
    Path stateDir = top.get("state_dir", this::path).orElse(null);
    ForwardingConfig forwarding =
        top.section("forwarding").map(Settings::forwarding).orElse(ForwardingConfig.DEFAULTS);
    KernelConfig kernel = top.section("kernel").flatMap(Settings::kernel).orElse(null);
    if (forwarding.besideLinux()) {
      BesideLinux.checkTop(top);
      kernel = BesideLinux.KERNEL;
    }
    PolicySections policies = new PolicySections(top, folder, files);
    List<PortConfig> ports = PortSections.read(top, folder, forwarding.besideLinux(), policies);
    RouteChecks checks = RouteChecks.forPorts(ports);
    Config config =
        new Config(
            file,
            adminSocket,
            stateDir,
            ports,
            top.list(
                "routes",
                (value, place) ->
                    new InlineRoute(checks.check(RouteGrammar.parse(Values.string(value))), place)),
            top.list("route_files", (value, place) -> routeFile(value, place, checks)),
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

  private RouteFileConfig routeFile(Object value, Place place, RouteChecks checks) {
    if (!(value instanceof TomlTable)) {
      return new RouteFileConfig(routeFilePath(value), null, null, TableIds.MAIN, place);
    }
    Section entry = top.child(value, "in an entry of route_files", place);
    Path path = entry.get("path", this::routeFilePath).orElse(null);
    String peer =
        entry
            .get(
                "peer",
                peerValue ->
                    peerValue instanceof Long as ? as.toString() : Values.string(peerValue))
            .orElse(null);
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

  private Path routeFilePath(Object value) {
    Path path = Values.path(value, Path.of(""));
    return Input.isStandardInput(path) ? path : path(value);
  }

  private Path path(Object value) {
    return Values.path(value, folder);
  }
}
