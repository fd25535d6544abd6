package dev.trieway.control.routing;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.control.routing.nexthop.Resolution;
import dev.trieway.fib.Prefix;

/**
 * A route at one moment. Any thread may read it.
 *
 * @param attributes the entry's, with the next hops of its group written out
 * @param resolution what its next hops resolve to
 */
public record RouteState(
    Prefix prefix,
    StoredRoute entry,
    RouteAttributes attributes,
    Resolution resolution,
    boolean stale) {
  public Route route() {
    return new Route(prefix, attributes);
  }

  TablePrefix place() {
    return new TablePrefix(attributes.table(), prefix);
  }
}
