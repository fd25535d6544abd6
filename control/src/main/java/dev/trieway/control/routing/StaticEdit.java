package dev.trieway.control.routing;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteSpec;
import dev.trieway.control.journal.Effect;
import dev.trieway.control.journal.Effect.Kind;
import dev.trieway.control.journal.Journal;
import dev.trieway.control.routing.nexthop.NextHops;
import dev.trieway.fib.Prefix;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The operator's commands inside one transaction. To the operator, the routes of the config and of
 * the admin socket are one kind: either can be replaced or deleted. A route of the config is then
 * hidden, and stays so until the config drops or changes it.
 */
final class StaticEdit {
  private final Edit edit;
  private final @Nullable Journal journal;
  private long added;
  private long removed;

  StaticEdit(Edit edit, @Nullable Journal journal) {
    this.edit = edit;
    this.journal = journal;
  }

  StaticRoutes.Applied applied() {
    return new StaticRoutes.Applied(added, removed);
  }

  /** {@return why the change cannot be made, or null once it is} */
  @Nullable String apply(RouteChange change, NextHops nextHops) {
    Route route = change.route();
    if (change.verb() == RouteChange.Verb.DELETE) {
      return delete(change.spec(), nextHops);
    }
    List<Entry> rivals = edit.staticRivals(route);
    if (change.verb() == RouteChange.Verb.ADD && !rivals.isEmpty()) {
      return "the route exists: "
          + new Route(route.prefix(), rivals.getFirst().attributes())
          + "; use 'replace', or another metric";
    }
    rivals.forEach(rival -> remove(route.prefix(), rival));
    edit.add(route);
    note(Kind.ADD, route);
    added++;
    return null;
  }

  /** Removes what a replace with this route would, if there is any, and no standby behind it. */
  void withdraw(Route route) {
    edit.staticRivals(route).forEach(rival -> remove(route.prefix(), rival));
  }

  /** Removes exactly this route of a source, and returns whether it was there. */
  boolean remove(Source source, Route route) {
    for (Entry entry : edit.entries(route.attributes().table(), route.prefix())) {
      if (entry.source() == source
          && !entry.hidden()
          && entry.attributes().equals(route.attributes())) {
        remove(route.prefix(), entry);
        return true;
      }
    }
    return false;
  }

  private @Nullable String delete(RouteSpec spec, NextHops nextHops) {
    Route route = spec.route();
    String refusal = "no such route: " + route;
    for (Entry entry : edit.entries(route.attributes().table(), route.prefix())) {
      RouteAttributes inFull =
          nextHops.withPorts(entry.attributes()).withDistance(entry.distance());
      if (!entry.hidden() && spec.matches(inFull)) {
        if (entry.source().isStatic()) {
          remove(route.prefix(), entry);
          return null;
        }
        refusal =
            route + " comes from the source '" + entry.source() + "', and must be removed there";
      }
    }
    return refusal;
  }

  private void remove(Prefix prefix, Entry entry) {
    Route route = new Route(prefix, entry.attributes());
    if (entry.source() == Source.CONFIG) {
      edit.hide(prefix, entry);
      note(Kind.HIDE, route);
    } else {
      edit.remove(prefix, entry);
      if (entry.source() == Source.ADMIN) {
        note(Kind.REMOVE, route);
      }
    }
    removed++;
  }

  private void note(Kind kind, Route route) {
    if (journal != null) {
      journal.append(new Effect(kind, route.toString()));
    }
  }
}
