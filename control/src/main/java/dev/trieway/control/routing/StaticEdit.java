package dev.trieway.control.routing;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteSpec;
import dev.trieway.control.journal.Effect.Kind;
import dev.trieway.control.routing.nexthop.NextHops;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * What add, replace and delete do to the routes of one prefix, worked out on a copy. To the
 * operator, the routes of the config and of the admin socket are one kind: either can be replaced
 * or deleted. A route of the config is then hidden, and stays so until the config drops or changes
 * it.
 */
final class StaticEdit {
  private final Prefix prefix;
  private final List<StoredRoute> entries;
  private final BiConsumer<Kind, Route> effects;

  /** Starts from every source's routes, and tells {@code effects} of each that comes or goes. */
  StaticEdit(Prefix prefix, List<StoredRoute> entries, BiConsumer<Kind, Route> effects) {
    this.prefix = prefix;
    this.entries = new ArrayList<>(entries);
    this.effects = effects;
  }

  /** {@return the operator's routes that the prefix has now} */
  List<StoredRoute> result() {
    return StoredRoute.staticOnes(entries);
  }

  /** {@return why the change cannot be made, or null once it is} */
  @Nullable String apply(RouteChange change, NextHops nextHops) {
    if (change.verb() == RouteChange.Verb.DELETE) {
      return delete(change.spec(), nextHops);
    }
    StoredRoute entry = StoredRoute.ofStatic(Source.ADMIN, change.route().attributes());
    List<StoredRoute> rivals = rivalsOf(entry);
    if (change.verb() == RouteChange.Verb.ADD && !rivals.isEmpty()) {
      return "the route exists: "
          + new Route(prefix, rivals.getFirst().attributes())
          + "; use 'replace', or another metric";
    }
    rivals.forEach(this::remove);
    entries.add(entry);
    entries.sort(StoredRoute.PREFERENCE);
    Edit.checkCount(prefix, entries);
    effects.accept(Kind.ADD, change.route());
    return null;
  }

  /** Removes what a replace with this route would, if there is any, and no standby behind it. */
  void withdraw(RouteAttributes route) {
    rivalsOf(StoredRoute.ofStatic(Source.ADMIN, route)).forEach(this::remove);
  }

  /** Removes exactly this route of a source, and returns whether it was there. */
  boolean remove(Source source, RouteAttributes route) {
    StoredRoute entry = StoredRoute.ofStatic(source, route);
    boolean there = entries.contains(entry);
    if (there) {
      remove(entry);
    }
    return there;
  }

  private List<StoredRoute> rivalsOf(StoredRoute route) {
    return entries.isEmpty()
        ? List.of()
        : entries.stream()
            .filter(entry -> entry.source().isStatic() && !entry.hidden() && entry.ties(route))
            .toList();
  }

  private @Nullable String delete(RouteSpec spec, NextHops nextHops) {
    Source owner = null;
    for (StoredRoute entry : entries) {
      RouteAttributes inFull =
          nextHops.withPorts(entry.attributes()).withDistance(entry.distance());
      if (!entry.hidden() && spec.matches(inFull)) {
        if (entry.source().isStatic()) {
          remove(entry);
          return null;
        }
        owner = entry.source();
      }
    }
    return owner == null
        ? "no such route: " + spec.route()
        : spec.route() + " comes from the source '" + owner + "', and must be removed there";
  }

  private void remove(StoredRoute entry) {
    boolean ofConfig = entry.source() == Source.CONFIG;
    if (ofConfig) {
      entries.set(entries.indexOf(entry), entry.withHidden(true));
    } else {
      entries.remove(entry);
    }
    effects.accept(ofConfig ? Kind.HIDE : Kind.REMOVE, new Route(prefix, entry.attributes()));
  }
}
