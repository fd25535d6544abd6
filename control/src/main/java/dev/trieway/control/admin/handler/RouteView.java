package dev.trieway.control.admin.handler;

import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RoutePrinter;
import dev.trieway.control.routing.RouteState;
import dev.trieway.control.routing.Source;
import dev.trieway.control.routing.nexthop.Resolution;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.table.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A route in JSON.
 *
 * @param state live, backup (on its named backup) or dead
 * @param reason why it is dead, or why the route that it stands in for was refused
 * @param text the route as route files have it
 */
public record RouteView(
    Prefix prefix,
    String type,
    List<NextHop> nextHops,
    @Nullable NextHop backup,
    int tos,
    long metric,
    int distance,
    long table,
    @Nullable String label,
    String source,
    String state,
    @Nullable String reason,
    boolean stale,
    String text) {

  /**
   * {@return resolved paths as next hops, with their weights divided by the unit, and scaled down
   * further if one would pass the maximum}
   */
  static List<NextHop> hops(List<Path> paths, int unit) {
    double heaviest = paths.stream().mapToInt(Path::weight).max().orElse(1);
    double scale = Math.max(unit, heaviest / NextHop.MAX_WEIGHT);
    return paths.stream()
        .map(path ->
            NextHop.of(path.gateway(), path.port())
                .withWeight((int) Math.max(1, Math.round(path.weight() / scale))))
        .toList();
  }

  static RouteView of(RouteState route) {
    RouteAttributes attributes = route.attributes();

    return new RouteView(
        route.prefix(),
        attributes.type().toString(),
        attributes.nextHops(),
        attributes.backup(),
        attributes.tos(),
        attributes.metric(),
        route.entry().distance(),
        Integer.toUnsignedLong(attributes.table()),
        attributes.refusal() == null ? attributes.label() : null,
        route.entry().source().toString(),
        switch (route.resolution()) {
          case Resolution.Dead _ -> "dead";
          case Resolution.Paths paths when paths.viaBackup() -> "backup";
          default -> "live";
        },
        route.resolution() instanceof Resolution.Dead(String reason)
            ? reason
            : attributes.refusal(),
        route.stale(),
        text(route));
  }

  /** {@return a line of a route file, with the route's state as a comment if it is unusual} */
  static String line(RouteState route) {
    String state =
        switch (route.resolution()) {
          case Resolution.Dead(String reason) -> "  # dead: " + reason;
          case Resolution.Paths paths when paths.viaBackup() -> "  # on its backup";
          default ->
              route.attributes().refusal() == null
                  ? ""
                  : "  # refused: " + route.attributes().refusal();
        };
    return Terminal.escape(text(route) + state + (route.stale() ? "  # stale" : ""));
  }

  /** A daemon's distance is written out, so that the routes rank the same when read from a file. */
  private static String text(RouteState route) {
    Source source = route.entry().source();
    RouteAttributes attributes = route.attributes();
    if (attributes.refusal() != null) {
      attributes = attributes.withLabel(null);
    }
    if (source == Source.KERNEL || source == Source.FPM) {
      attributes = attributes.withDistance(route.entry().distance());
    }
    return RoutePrinter.print(new Route(route.prefix(), attributes), source.toString());
  }
}
