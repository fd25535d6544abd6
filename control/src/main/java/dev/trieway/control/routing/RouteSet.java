package dev.trieway.control.routing;

import dev.trieway.control.routing.nexthop.Chains;
import dev.trieway.control.routing.nexthop.PathList;
import dev.trieway.control.routing.nexthop.PathLists;
import dev.trieway.control.routing.nexthop.Way;
import dev.trieway.fib.Fib;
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
  final List<Entry> entries;

  /** One path list for each tos, with tos 0 last. Empty until {@link #bind}. */
  List<Chains.Link> links = List.of();

  int prefixes;
  int head = Rib.NONE;

  /** The next prefix that {@link Convergence} has to bring in line. */
  int cursor = Rib.NONE;

  /** Whether a prefix may be out of the trie, and so has to be put back when the set lives. */
  boolean anyWithdrawn;

  private final boolean selectsOnTos;
  private final Convergence convergence;

  RouteSet(FamilyTable table, int id, List<Entry> entries, Convergence convergence) {
    this.table = table;
    this.id = id;
    this.entries = entries;
    this.convergence = convergence;
    selectsOnTos =
        entries.stream().anyMatch(each -> !each.hidden() && each.attributes().tos() != 0);
  }

  boolean selectsOnTos() {
    return selectsOnTos;
  }

  /** Takes the path lists. It waits for the end of a change, since resolving reads the RIB. */
  void bind(PathLists pathLists) {
    Map<Integer, List<Way>> byTos = new LinkedHashMap<>();
    for (Entry entry : entries) {
      if (!entry.hidden()) {
        byTos.computeIfAbsent(entry.attributes().tos(), _ -> new ArrayList<>()).add(entry.way());
      }
    }
    List<Chains.Link> bound = new ArrayList<>();
    byTos.forEach((tos, ways) -> bound.add(new Chains.Link(tos, pathLists.acquire(ways, this))));
    links = List.copyOf(bound);
  }

  void unbind(PathLists pathLists) {
    links.forEach(link -> pathLists.release(link.list(), this));
    links = List.of();
  }

  /** {@return whether packets that reach one of its prefixes may be forwarded or discarded} */
  boolean mayMatch() {
    return selectsOnTos || (!links.isEmpty() && links.getFirst().list().isLive());
  }

  /** {@return the id of its path list, unless it selects on tos} Hidden routes have none. */
  int listId() {
    return links.isEmpty() ? Fib.NO_ROUTE : links.getFirst().list().id();
  }

  @Override
  public void livenessChanged() {
    if (!selectsOnTos) {
      convergence.livenessChanged(this);
    }
  }
}
