package dev.trieway.control.source;

import dev.trieway.config.route.Route;
import dev.trieway.control.routing.Edit;
import dev.trieway.control.routing.nexthop.Group;
import dev.trieway.fib.Prefix;
import java.util.function.Consumer;

/** Something for the control thread to do for a source. */
sealed interface Change {
  record OfRoute(int table, Prefix prefix, Consumer<Edit> edit) implements Change {
    OfRoute(Route route, Consumer<Edit> edit) {
      this(route.attributes().table(), route.prefix(), edit);
    }
  }

  record DefineGroup(long id, Group group) implements Change {}

  record RemoveGroup(long id) implements Change {}
}
