package dev.trieway.control.routing;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;

/** Routes in the order given, kept off the heap. */
public final class RouteList extends PrefixList<RouteAttributes> {
  public void add(Route route) {
    add(route.prefix(), route.attributes());
  }

  Route get(int index) {
    return new Route(prefix(index), value(index));
  }

  TablePrefix place(int index) {
    return new TablePrefix(value(index).table(), prefix(index));
  }
}
