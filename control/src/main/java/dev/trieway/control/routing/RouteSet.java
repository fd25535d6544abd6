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
  List<FallbackChain.Link> links = List.of();

  int prefixes;
  int head = Rib.NONE;

  /** The next prefix that {@link Convergence} has to bring in line. */
  int cursor = Rib.NONE;

  /** Whether it also has to look at every prefix beneath them. */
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

  /** Takes the path lists. It waits for the end of a change, since resolving reads the RIB. */
  void bind(PathLists pathLists) {
    Map<Integer, List<RouteNextHops>> byTos = new LinkedHashMap<>();
    for (StoredRoute entry : entries) {
      if (!entry.hidden()) {
        byTos.computeIfAbsent(entry.attributes().tos(), _ -> new ArrayList<>()).add(entry.way());
      }
    }
    List<FallbackChain.Link> bound = new ArrayList<>();
    byTos.forEach(
        (tos, ways) -> bound.add(new FallbackChain.Link(tos, pathLists.acquire(ways, this))));
    links = List.copyOf(bound);
  }

  void unbind(PathLists pathLists) {
    links.forEach(link -> pathLists.release(link.list(), this));
    links = List.of();
  }

  @Override
  public void chainsOutdated(boolean portMoved) {
    if (!selectsOnTos) {
      convergence.restart(this, portMoved);
    }
  }
}
