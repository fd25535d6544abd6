package dev.trieway.config.file.sink;

import dev.trieway.config.input.InputLimits;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.PrintedRoute;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.UnsupportedRouteException;
import java.util.Objects;
import java.util.function.Consumer;

/** Where the reader of a format puts the routes, changes and faults of one file. */
public final class RouteOutput {
  private final ReadOptions options;
  private final Problems problems;
  private final RouteSink routes;
  private final Consumer<RouteChange> changes;
  private final long limit;
  private final HeldRoutes held;
  private long count;

  /** With {@code lastWins}, each route replaces the earlier ones of its rank. */
  public RouteOutput(
      ReadOptions options,
      Problems problems,
      RouteSink routes,
      Consumer<RouteChange> changes,
      boolean lastWins,
      long limit) {
    this.options = options;
    this.problems = problems;
    this.routes = routes;
    this.changes = changes;
    this.limit = limit;
    this.held = new HeldRoutes(problems, lastWins, this::emit);
  }

  public ReadOptions options() {
    return options;
  }

  public Problems problems() {
    return problems;
  }

  /** {@return how many routes and changes the file has had} */
  public long count() {
    return count;
  }

  public void route(Route route, Place place) {
    route(PrintedRoute.of(route), place);
  }

  public void route(PrintedRoute route, Place place) {
    checkCount(++count, place);
    if (!held.holdBack(route, place)) {
      emit(route.route(), place);
    }
  }

  /** Outputs the routes that were held back until the end of the file. */
  public void finish() {
    held.finish();
  }

  private void emit(Route route, Place place) {
    try {
      routes.accept(route, place);
    } catch (IllegalArgumentException e) {
      refuse(place, e);
    }
  }

  public void change(RouteChange change) {
    checkCount(++count, change.place());
    held.release();
    try {
      changes.accept(change);
    } catch (IllegalArgumentException e) {
      refuse(change.place(), e);
    }
  }

  /** Reports a route that could not be read, or that was not taken. */
  public void refuse(Place place, IllegalArgumentException cause) {
    String message = Objects.requireNonNullElse(cause.getMessage(), "bad route");
    if (cause instanceof UnsupportedRouteException && options.offline()) {
      problems.warn(place, "skipped: " + message);
    } else {
      problems.error(place, message);
    }
  }

  /** Ends the read if a file has this many routes and that is past {@link InputLimits#ROUTES}. */
  public void checkCount(long routeCount, Place place) {
    if (routeCount > limit) {
      throw new BadInputException(place, "more routes than the limit of " + limit + " in one file");
    }
  }
}
