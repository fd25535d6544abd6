package dev.trieway.config.route;

import dev.trieway.config.problem.Place;

/**
 * A line of a batch file, or a change of the chosen path in an MRT stream. MRT has no {@code ADD},
 * and its {@code DELETE} names the prefix alone.
 *
 * @param timeUs microseconds since 1970 in MRT; 0 in a batch file
 */
public record RouteChange(Verb verb, RouteSpec spec, long timeUs, Place place) {
  /** What to do with the route. */
  public enum Verb {
    ADD,
    REPLACE,
    DELETE
  }

  public Route route() {
    return spec.route();
  }
}
