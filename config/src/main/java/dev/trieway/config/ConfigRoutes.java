package dev.trieway.config;

import dev.trieway.config.file.RouteFiles;
import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.file.sink.RouteSink;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.TableIds;
import dev.trieway.fib.Family;
import java.util.IdentityHashMap;

/** Streams every route of a config, each checked against its ports. */
public final class ConfigRoutes {
  private static final int REMEMBERED = 1 << 14;

  private final RouteFileConfig file;
  private final RouteChecks checks;

  /** Files share attributes between routes, so each is checked once for each family. */
  private final IdentityHashMap<RouteAttributes, RouteAttributes> checkedIpv4 =
      new IdentityHashMap<>();

  private final IdentityHashMap<RouteAttributes, RouteAttributes> checkedIpv6 =
      new IdentityHashMap<>();

  private ConfigRoutes(RouteFileConfig file, RouteChecks checks) {
    this.file = file;
    this.checks = checks;
  }

  /** Passes the sink the config's own routes, and then those of its files. */
  public static void read(
      Config config, ListFiles files, boolean progress, Problems problems, RouteSink sink) {
    for (InlineRoute inline : config.routes()) {
      try {
        sink.accept(inline.route(), inline.place());
      } catch (IllegalArgumentException e) {
        problems.error(inline.place(), String.valueOf(e.getMessage()));
      }
    }
    RouteChecks checks = RouteChecks.forPorts(config.ports());
    for (RouteFileConfig file : config.routeFiles()) {
      ConfigRoutes routes = new ConfigRoutes(file, checks);
      files.read(
          file.path(),
          "route_files",
          file.place(),
          problems,
          path ->
              RouteFiles.read(
                  path,
                  new ReadOptions(file.peer(), false, progress, false),
                  problems,
                  (route, place) -> sink.accept(routes.checked(route), place)));
    }
  }

  private Route checked(Route route) {
    var known = route.prefix().family() == Family.IPV4 ? checkedIpv4 : checkedIpv6;
    RouteAttributes attributes = known.get(route.attributes());
    if (attributes == null) {
      if (known.size() == REMEMBERED) {
        known.clear();
      }
      attributes = checks.check(new Route(route.prefix(), completed(route))).attributes();
      known.put(route.attributes(), attributes);
    }
    return new Route(route.prefix(), attributes);
  }

  /** Applies the file's {@code target} and {@code table} where the route has none of its own. */
  private RouteAttributes completed(Route route) {
    RouteAttributes attributes = route.attributes();
    String label = attributes.label();
    RouteAttributes target = file.target();
    if (attributes.lacksNextHop() && (label == null || !checks.isPort(label))) {
      if (target == null) {
        throw new IllegalArgumentException(
            (label == null
                    ? route.prefix() + " has no next hop"
                    : "there is no port named " + Terminal.quote(label))
                + "; mend the line, or give the file a target: route_files = [{ path = \"...\","
                + " target = \"dev PORT\" }]");
      }
      attributes = merged(attributes, target);
    }
    return attributes.table() == TableIds.MAIN && file.table() != TableIds.MAIN
        ? attributes.withTable(file.table())
        : attributes;
  }

  private static RouteAttributes merged(RouteAttributes own, RouteAttributes target) {
    return new RouteAttributes(
        target.type(),
        target.nextHops(),
        target.backup(),
        own.tos() != 0 ? own.tos() : target.tos(),
        own.metric() != 0 ? own.metric() : target.metric(),
        own.distance() != RouteAttributes.SOURCE_DISTANCE ? own.distance() : target.distance(),
        own.table() != TableIds.MAIN ? own.table() : target.table(),
        own.mtu() != 0 ? own.mtu() : target.mtu(),
        null);
  }
}
