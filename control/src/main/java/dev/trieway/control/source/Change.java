package dev.trieway.control.source;

import dev.trieway.control.routing.Edit;
import dev.trieway.control.routing.nexthop.Group;
import dev.trieway.fib.Prefix;
import java.util.function.Consumer;

/** Something for the control thread to do for a source. */
sealed interface Change {
  record OfRoute(Prefix prefix, Consumer<Edit> edit) implements Change {}

  record DefineGroup(long id, Group group) implements Change {}

  record RemoveGroup(long id) implements Change {}
}
