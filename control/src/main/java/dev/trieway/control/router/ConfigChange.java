package dev.trieway.control.router;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.control.base.Failure;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The difference between two configs, not counting their routes. */
record ConfigChange(Config old, Config next) {
  private static final Map<String, Function<Config, @Nullable Object>> FIXED =
      Map.of(
          "admin_socket",
          Config::adminSocket,
          "state_dir",
          Config::stateDir,
          "[fib]",
          Config::fib,
          "forwarding.beside_linux",
          config -> config.forwarding().besideLinux(),
          "forwarding.linger",
          config -> config.forwarding().linger(),
          "forwarding.workers",
          config -> config.forwarding().workers(),
          "forwarding.cpus",
          config -> config.forwarding().cpus(),
          "forwarding.busy_poll",
          config -> config.forwarding().busyPoll(),
          "forwarding.icmp_rate",
          config -> config.forwarding().icmpRate());

  private static final Map<String, Function<Config, @Nullable Object>> SECTIONS =
      Map.of(
          "[forwarding]",
          Config::forwarding,
          "[metrics]",
          Config::metrics,
          "[kernel]",
          Config::kernel,
          "[fpm]",
          Config::fpm,
          "filters",
          Config::policy,
          "[sflow]",
          Config::sflow);

  /** Throws if a running router cannot make this change. */
  void checkPossible() {
    List<String> fixed = differing(FIXED);
    if (!fixed.isEmpty()) {
      throw Failure.badInput(
          next.file() + ": only a restart can change " + String.join(", ", fixed));
    }
  }

  List<String> portsAdded() {
    return onlyIn(next, old);
  }

  List<String> portsRemoved() {
    return onlyIn(old, next);
  }

  List<String> portsChanged() {
    return next.ports().stream()
        .filter(port -> !old.port(port.name()).orElse(port).equals(port))
        .map(PortConfig::name)
        .toList();
  }

  List<String> sectionsChanged() {
    return differing(SECTIONS);
  }

  private static List<String> onlyIn(Config one, Config other) {
    return one.ports().stream()
        .map(PortConfig::name)
        .filter(name -> other.port(name).isEmpty())
        .toList();
  }

  private List<String> differing(Map<String, Function<Config, @Nullable Object>> settings) {
    return settings.entrySet().stream()
        .filter(key -> !Objects.equals(key.getValue().apply(old), key.getValue().apply(next)))
        .map(Map.Entry::getKey)
        .sorted()
        .toList();
  }
}
