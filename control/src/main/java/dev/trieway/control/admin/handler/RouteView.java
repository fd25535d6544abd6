package dev.trieway.control.admin.handler;

import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RoutePrinter;
import dev.trieway.control.routing.Candidate;
import dev.trieway.control.routing.Source;
import dev.trieway.control.routing.nexthop.Resolution;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A route in JSON.
 *
 * @param state live, backup (on its named backup) or dead
 * @param reason why it is dead
 * @param text the route as route files have it
 */
public record RouteView(
    Prefix prefix,
    String type,
    List<Hop> nextHops,
    @Nullable Hop backup,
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

  public record Hop(@Nullable Address gateway, @Nullable String dev, int weight) {
    static Hop of(NextHop hop) {
      return new Hop(hop.gateway(), hop.dev(), hop.weight());
    }

    @Override
    public String toString() {
      return NextHop.of(gateway, dev).toString();
    }
  }

  static RouteView of(Candidate route) {
    RouteAttributes attributes = route.attributes();
    NextHop backup = attributes.backup();
    return new RouteView(
        route.prefix(),
        attributes.type().toString(),
        attributes.nextHops().stream().map(Hop::of).toList(),
        backup == null ? null : Hop.of(backup),
        attributes.tos(),
        attributes.metric(),
        route.entry().distance(),
        Integer.toUnsignedLong(attributes.table()),
        attributes.label(),
        route.entry().source().toString(),
        switch (route.resolution()) {
          case Resolution.Dead _ -> "dead";
          case Resolution.Paths paths when paths.viaBackup() -> "backup";
          default -> "live";
        },
        route.resolution() instanceof Resolution.Dead(String reason) ? reason : null,
        route.stale(),
        text(route));
  }

  /** {@return a line of a route file, with the route's state as a comment if it is unusual} */
  static String line(Candidate route) {
    String state =
        switch (route.resolution()) {
          case Resolution.Dead(String reason) -> "  # dead: " + reason;
          case Resolution.Paths paths when paths.viaBackup() -> "  # on its backup";
          default -> "";
        };
    return Terminal.escape(text(route) + state + (route.stale() ? "  # stale" : ""));
  }

  /** A daemon's distance is written out, so that the routes rank the same when read from a file. */
  private static String text(Candidate route) {
    Source source = route.entry().source();
    RouteAttributes attributes = route.attributes();
    if (source == Source.KERNEL || source == Source.FPM) {
      attributes = attributes.withDistance(route.entry().distance());
    }
    return RoutePrinter.print(new Route(route.prefix(), attributes), source.toString());
  }
}
