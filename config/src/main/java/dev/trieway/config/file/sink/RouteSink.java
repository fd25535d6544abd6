package dev.trieway.config.file.sink;

import dev.trieway.config.problem.Place;
import dev.trieway.config.route.Route;

/** Takes the routes of an input in order, on the thread that reads it. */
@FunctionalInterface
public interface RouteSink {
  /**
   * Takes one route. An {@link IllegalArgumentException} becomes an error at this place, and
   * reading goes on. Any other exception ends the read and reaches its caller.
   */
  void accept(Route route, Place place);
}
