package dev.trieway.control.routing;

import dev.trieway.control.routing.nexthop.FallbackChain;
import dev.trieway.control.routing.nexthop.PathList;
import dev.trieway.control.routing.nexthop.PathLists;
import dev.trieway.control.routing.nexthop.RouteNextHops;
import dev.trieway.fib.Rib;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * All the routes of a prefix, best first. Prefixes with equal routes share one set, and are linked
 * in a list through the RIB's extension blocks; see {@link FamilyTable}.
 */
final class RouteSet implements PathList.User {
  final FamilyTable table;
  final int id;
  final List<StoredRoute> entries;

  /** One path list for each tos, with tos 0 last. Empty until {@link #bind}. */
  List<FallbackChain.TosList> lists = List.of();

  int prefixes;
  int head = Rib.NONE;

  /** The next prefix whose chain {@link Convergence} has to update. */
  int cursor = Rib.NONE;

  /** Whether it also has to update every prefix beneath them, since their port has changed. */
  boolean moved;

  private final boolean selectsOnTos;
  private final Convergence convergence;

  RouteSet(FamilyTable table, int id, List<StoredRoute> entries, Convergence convergence) {
    this.table = table;
    this.id = id;
    this.entries = entries;
    this.convergence = convergence;
    selectsOnTos =
        entries.stream().anyMatch(each -> !each.hidden() && each.attributes().tos() != 0);
  }

  /** Acquires the path lists. Resolving reads the RIB, so call it after all routes are staged. */
  void bind(PathLists pathLists) {
    Map<Integer, List<RouteNextHops>> byTos = new LinkedHashMap<>();
    for (StoredRoute entry : entries) {
      if (!entry.hidden()) {
        byTos
            .computeIfAbsent(entry.attributes().tos(), _ -> new ArrayList<>())
            .add(entry.nextHops());
      }
    }
    List<FallbackChain.TosList> bound = new ArrayList<>();
    byTos.forEach((tos, routes) ->
        bound.add(new FallbackChain.TosList(tos, pathLists.acquire(routes, this))));
    lists = List.copyOf(bound);
  }

  void unbind(PathLists pathLists) {
    lists.forEach(each -> pathLists.release(each.list(), this));
    lists = List.of();
  }

  @Override
  public void chainsOutdated(boolean portMoved) {
    if (!selectsOnTos) {
      convergence.restart(this, portMoved);
    }
  }
}
