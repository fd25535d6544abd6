package dev.trieway.config.toml;

import dev.trieway.config.Config;
import dev.trieway.config.FibConfig;
import dev.trieway.config.ForwardingConfig;
import dev.trieway.config.FpmConfig;
import dev.trieway.config.KernelConfig;
import dev.trieway.config.SflowConfig;
import dev.trieway.config.Users;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.AddressParser;
import dev.trieway.config.route.TableIds;
import dev.trieway.fib.Address;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The sections that appear at most once in a config. */
final class Settings {
  private static final int MAX_WORKERS = 64;
  private static final int MAX_CPU = 8191;
  private static final int MAX_ICMP_RATE = 1_000_000;
  private static final int MAX_THRESHOLD = 3200;
  private static final long SMALLEST_MEMORY_CAP = 64 << 10;

  private static final Duration SFLOW_INTERVAL = Duration.ofSeconds(20);

  private Settings() {}

  static @Nullable String adviceAtTopLevel(String key) {
    return switch (key) {
      case "workers",
          "cpus",
          "busy_poll",
          "icmp_rate",
          "gateway_timeout",
          "beside_linux",
          "bypass_firewall",
          "multipath",
          "linger" ->
          "; it belongs under [forwarding]";
      case "memory_cap", "max_rib_nodes", "inflate_threshold", "halve_threshold" ->
          "; it belongs under [fib]";
      default -> null;
    };
  }

  static ForwardingConfig forwarding(Section section) {
    ForwardingConfig defaults = ForwardingConfig.DEFAULTS;
    Optional<Integer> workers = section.get("workers", Values.integer(1, MAX_WORKERS));
    List<Integer> cpus = section.list("cpus", (cpu, _) -> Values.integer(0, MAX_CPU).apply(cpu));
    int count = workers.orElse(Math.clamp(cpus.size(), defaults.workers(), MAX_WORKERS));
    if (!cpus.isEmpty() && cpus.size() != count) {
      section.error(
          "cpus",
          "cpus: name one for each of the %d workers, not %d".formatted(count, cpus.size()));
    }
    ForwardingConfig config =
        new ForwardingConfig(
            count,
            cpus,
            section.get("busy_poll", Values::bool).orElse(defaults.busyPoll()),
            section.get("icmp_rate", Values.integer(0, MAX_ICMP_RATE)).orElse(defaults.icmpRate()),
            section.get("gateway_timeout", Values::duration).orElse(defaults.gatewayTimeout()),
            section.get("beside_linux", Values::bool).orElse(false),
            section.get("bypass_firewall", Values::bool).orElse(false),
            section
                .get("multipath", Values.oneOf(List.of("linux", "trieway")))
                .orElse("linux")
                .equals("trieway"),
            section.get("linger", Values::duration).orElse(defaults.linger()));
    section.finish(ConfigLoader::adviceInSection);
    return config;
  }

  static FibConfig fib(Section section) {
    FibConfig defaults = FibConfig.DEFAULTS;
    Optional<Integer> inflate = section.get("inflate_threshold", Values.integer(2, MAX_THRESHOLD));
    Optional<Integer> halve = section.get("halve_threshold", Values.integer(1, MAX_THRESHOLD - 1));
    FibConfig config =
        new FibConfig(
            section.get("memory_cap", Settings::memoryCap).orElse(defaults.memoryCap()),
            section
                .get("max_rib_nodes", Values.integer(1, Integer.MAX_VALUE))
                .orElse(defaults.maxRibNodes()),
            inflate.orElse(defaults.inflateThreshold()),
            halve.or(() -> inflate.map(percent -> percent / 2)).orElse(defaults.halveThreshold()));
    section.finish(ConfigLoader::adviceInSection);
    if (config.halveThreshold() >= config.inflateThreshold()) {
      section.error(
          "halve_threshold",
          "halve_threshold: must be below inflate_threshold, which is "
              + config.inflateThreshold());
      return defaults;
    }
    return config;
  }

  static Optional<InetSocketAddress> metrics(Section section) {
    Optional<InetSocketAddress> listen = section.require("listen", Values::endpoint);
    section.finish(ConfigLoader::adviceInSection);
    return listen;
  }

  static Optional<KernelConfig> kernel(Section section) {
    boolean routes = section.require("routes", Values::bool).orElse(false);
    List<Integer> tables = section.list("tables", (table, _) -> Values.table(table));
    KernelConfig config =
        new KernelConfig(
            section.has("tables") ? tables.stream().distinct().toList() : List.of(TableIds.MAIN),
            distance(section, KernelConfig.DEFAULT_DISTANCE),
            section.get("start_wait", Values::duration).orElse(Duration.ZERO));
    section.finish(ConfigLoader::adviceInSection);
    return routes ? Optional.of(config) : Optional.empty();
  }

  static FpmConfig fpm(Section section) {
    FpmConfig config =
        new FpmConfig(
            section
                .get("listen", Values::endpoint)
                .orElseGet(() -> Values.endpoint((long) FpmConfig.DEFAULT_PORT)),
            distance(section, FpmConfig.DEFAULT_DISTANCE),
            section.get("hold_time", Values::duration).orElse(FpmConfig.DEFAULT_HOLD_TIME),
            section.get("start_wait", Values::duration).orElse(FpmConfig.DEFAULT_START_WAIT),
            users(section, FpmConfig.DEFAULT_USERS),
            section.list("peers", (value, _) -> AddressParser.prefix(Values.string(value))));
    section.finish(ConfigLoader::adviceInSection);
    if (!config.listen().getAddress().isLoopbackAddress() && !section.has("peers")) {
      section.error(
          "listen",
          "listen: off loopback, any host could set routes; name those that may, as in peers = [\"192.0.2.1\"]"
              + Config.SEE_UPGRADE_STEPS);
    }
    return config;
  }

  static Users users(Section section, Users byDefault) {
    List<String> names =
        section.list(
            "users",
            (value, place) -> {
              String name = Values.stringOrNumber(value);
              if (!Users.exists(name)) {
                section.problems().warn(place, "users: there is no user " + Terminal.quote(name));
              }
              return name;
            });
    return section.has("users") ? new Users(names) : byDefault;
  }

  private static int distance(Section section, int byDefault) {
    return section.get("distance", Values.integer(0, 255)).orElse(byDefault);
  }

  private static long memoryCap(Object value) {
    long bytes = Values.size(value);
    if (bytes < SMALLEST_MEMORY_CAP) {
      throw new IllegalArgumentException(bytes + " bytes hold no table; the least is \"64KiB\"");
    }
    return bytes;
  }

  static Optional<SflowConfig> sflow(Section section) {
    Optional<InetSocketAddress> collector = section.require("collector", Settings::collector);
    int rate =
        section
            .get("rate", Values.integer(1, SflowConfig.MAX_RATE))
            .orElse(SflowConfig.DEFAULT_RATE);
    Address agent =
        section.get("agent", value -> AddressParser.address(Values.string(value))).orElse(null);
    Duration interval = section.get("interval", Values::duration).orElse(SFLOW_INTERVAL);
    if (interval.toSeconds() == 0) {
      section.error("interval", "interval: the least is \"1s\"");
    }
    section.finish(ConfigLoader::adviceInSection);
    return collector.map(address -> new SflowConfig(address, rate, agent, interval));
  }

  private static InetSocketAddress collector(Object value) {
    InetSocketAddress address = Values.endpoint(value);
    if (address.getPort() == 0 || address.getAddress().isAnyLocalAddress()) {
      throw new IllegalArgumentException("needs a definite address, and a port other than 0");
    }
    return address;
  }
}
