package dev.trieway.control.routing;

import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteChange;
import dev.trieway.control.base.ControlLoop;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Works out what commands or a new config would do to the static routes, and changes nothing. It
 * reads the tables a slice in each turn of the control thread. Any other thread calls.
 */
final class RoutePlanner {
  private static final int SLICE = 1024;

  private final Routing routing;
  private final ControlLoop loop;
  private final RoutePlan plan;

  /** By the index of their command. */
  private final NavigableMap<Integer, String> firstRefusals = new TreeMap<>();

  private long added;
  private long removed;

  /** Whether the config drops a hidden route, which the journal then need not hide. */
  boolean forgetsHidden;

  RoutePlanner(Routing routing, ControlLoop loop, RoutePlan plan) {
    this.routing = routing;
    this.loop = loop;
    this.plan = plan;
  }

  /**
   * Plans commands, which keep their order within each prefix.
   *
   * @param updates whether a delete is BGP's withdrawal: see {@link PrefixRoutes#withdraw}
   * @throws RouteException if any is refused
   */
  void commands(ChangeList commands, boolean updates) {
    forEachPrefix(
        new SortedRoutes(commands.routes),
        indexes -> {
          PrefixRoutes routes = copy(commands.routes.place(indexes[0]));
          for (int index : indexes) {
            RouteChange command = commands.get(index);
            if (updates && command.verb() == RouteChange.Verb.DELETE) {
              routes.withdraw(command.route().attributes());
            } else {
              refuse(index, routes.apply(command, routing.nextHops()));
            }
          }
          add(routes);
        });
    if (firstRefusals.isEmpty()) {
      return;
    } else if (commands.getFirst().place().file().isEmpty()) {
      throw new RouteException(firstRefusals.firstEntry().getValue());
    }
    Problems problems = new Problems();
    firstRefusals.forEach((index, refusal) -> problems.error(commands.get(index).place(), refusal));
    throw new RouteException(String.join("\n", problems.lines()) + "\nnothing was changed");
  }

  /** Plans the removal of the static routes that a filter chooses. */
  void flush(RouteFilter filter) {
    TableWalk walk = new TableWalk(filter);
    loop.awaitSlices(() -> {
      List<PrefixRoutes> slice = new ArrayList<>();
      for (RouteState route : routing.queries().next(walk)) {
        // A walk gives the routes of a prefix together.
        if (slice.isEmpty() || !slice.getLast().place.equals(route.place())) {
          slice.add(copy(route.place()));
        }
        slice.getLast().remove(route.entry());
      }
      slice.forEach(this::add);
      return walk.isDone();
    });
  }

  /** Plans that these become the config's routes. Unchanged prefixes are not touched. */
  void config(RouteList wanted) {
    SortedRoutes sorted = new SortedRoutes(wanted);
    forEachPrefix(
        sorted,
        indexes -> {
          TablePrefix place = wanted.place(indexes[0]);
          List<StoredRoute> old = routing.tables.entries(place);
          if (indexes.length > 1 || !isOnly(wanted.value(indexes[0]), old)) {
            PrefixRoutes routes = new PrefixRoutes(place, old);
            routes.setConfig(IntStream.of(indexes).mapToObj(wanted::value).distinct().toList());
            add(routes);
          }
        });
    // The walk has the list's order, so one more pass over the list finds what it lacks.
    sorted.rewind();
    TableWalk walk = new TableWalk(RouteFilter.ALL);
    loop.awaitSlices(() ->
        walk.advance(
            routing.tables,
            SLICE,
            (prefix, set) -> {
              TablePrefix place = new TablePrefix(set.table.id, prefix);
              if (!StoredRoute.staticOnes(set.entries).isEmpty() && !sorted.skipTo(place)) {
                PrefixRoutes routes = new PrefixRoutes(place, set.entries);
                routes.setConfig(List.of());
                add(routes);
              }
            }));
  }

  /** {@return how many routes the plan adds and removes} */
  StaticRoutes.Applied counts() {
    return new StaticRoutes.Applied(added, removed);
  }

  /** The usual case in a reload: the prefix has this route of the config, and no other. */
  private static boolean isOnly(RouteAttributes route, List<StoredRoute> routes) {
    return routes.size() == 1
        && routes.getFirst().source() == Source.CONFIG
        && routes.getFirst().attributes().equals(route);
  }

  private void forEachPrefix(SortedRoutes sorted, Consumer<int[]> body) {
    loop.awaitSlices(() -> {
      for (int left = SLICE; left > 0 && sorted.hasNext(); ) {
        int[] indexes = sorted.next();
        body.accept(indexes);
        left -= indexes.length;
      }
      return !sorted.hasNext();
    });
  }

  private void refuse(int index, @Nullable String refusal) {
    if (refusal != null) {
      firstRefusals.put(index, refusal);
      if (firstRefusals.size() > Problems.LIMIT + 1) {
        firstRefusals.pollLastEntry();
      }
    }
  }

  private PrefixRoutes copy(TablePrefix place) {
    return new PrefixRoutes(place, routing.tables.entries(place));
  }

  private void add(PrefixRoutes changed) {
    added += changed.added;
    removed += changed.removed;
    forgetsHidden |= changed.forgetsHidden;
    plan.add(changed);
  }
}
