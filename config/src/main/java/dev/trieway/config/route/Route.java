package dev.trieway.config.route;

import dev.trieway.fib.Prefix;

/** A prefix and what to do with its packets. */
public record Route(Prefix prefix, RouteAttributes attributes) {
  /** {@return the route as {@link RouteGrammar} reads it} */
  @Override
  public String toString() {
    return RoutePrinter.print(this, null);
  }
}
