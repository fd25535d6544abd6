package dev.trieway.config.toml;

import dev.trieway.config.KernelConfig;
import dev.trieway.config.route.TableIds;
import java.time.Duration;
import java.util.List;

/**
 * With {@code beside_linux}, Linux has the routes and the ports' settings, and the config has none.
 */
final class BesideLinux {
  /** The tables to follow: Linux's main table, and the local table, which Linux searches first. */
  static final KernelConfig KERNEL =
      new KernelConfig(
          List.of(TableIds.MAIN, TableIds.LOCAL), KernelConfig.DEFAULT_DISTANCE, Duration.ZERO);

  private BesideLinux() {}

  static void checkTop(Section top) {
    refuse(
        top,
        List.of("routes", "route_files", "fpm", "kernel"),
        "the routes are Linux's own, and no other source is taken");
  }

  static void checkPort(Section port, String type) {
    if (!type.equals("xdp")) {
      port.error(
          "type",
          "type: with beside_linux every port is \"xdp\"; leave other interfaces out, and Linux serves them");
    }
    refuse(
        port,
        List.of("table", "addresses", "mtu", "mac", "rp_filter", "neighbors"),
        "this is taken from Linux");
    refuse(
        port,
        List.of("mss_clamp"),
        "Linux sends some SYNs unseen, so only nftables can clamp them all");
  }

  private static void refuse(Section section, List<String> keys, String why) {
    keys.stream()
        .filter(section::has)
        .forEach(key -> section.error(key, key + ": with beside_linux " + why + "; remove it"));
  }
}
