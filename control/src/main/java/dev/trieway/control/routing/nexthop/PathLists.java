package dev.trieway.control.routing.nexthop;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.route.RouteType;
import dev.trieway.control.routing.nexthop.Resolver.LookedUp;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.NextHopTable;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.agrona.collections.Int2ObjectHashMap;

/** Keeps one {@link PathList} for each list of ways in use, and the forwarder's copy up to date. */
public final class PathLists {

  private static final Action NO_PATH = Action.forward();

  final Links links = new Links();
  final Dependencies dependencies = new Dependencies();

  private final NextHopTable table;
  private final Covers covers;
  private final boolean resolving;
  private final Map<List<Way>, PathList> byWays = new HashMap<>();
  private final Int2ObjectHashMap<PathList> byId = new Int2ObjectHashMap<>();
  private final Set<Address> rerouted = new HashSet<>();

  /** Without {@code resolving}, every way counts as live and none gets a path. */
  public PathLists(NextHopTable table, Covers covers, boolean resolving) {
    this.table = table;
    this.covers = covers;
    this.resolving = resolving;
  }

  /** {@return the list of these ways, which the user holds until it releases it} */
  public PathList acquire(List<Way> ways, PathList.User user) {
    PathList list = byWays.get(ways);
    if (list == null) {
      list = new PathList(List.copyOf(ways));
      list.id = table.add(resolve(list));
      byWays.put(list.ways, list);
      byId.put(list.id, list);
    }
    list.users.add(user);
    return list;
  }

  /** Lets go of a list. If the user is its last, its id must be out of every FIB. */
  public void release(PathList list, PathList.User user) {
    if (list.users.remove(user) && list.users.isEmpty()) {
      dependencies.set(list, Set.of());
      byWays.remove(list.ways);
      byId.remove(list.id);
      table.remove(list.id);
    }
  }

  /** {@return the ways of the list with this FIB value, best first} */
  public List<Way> ways(int id) {
    return requireNonNull(byId.get(id)).ways;
  }

  /** {@return how many lists are in use} */
  public int size() {
    return byWays.size();
  }

  /** {@return what a way comes to now} */
  public Resolution resolve(Way way) {
    return new Resolver(links, covers).resolve(way);
  }

  /** {@return what a way would come to if nothing were down} */
  public Resolution resolveIfAllUp(Way way) {
    return new Resolver(links.allUp(), covers).resolve(way);
  }

  /** {@return whether any gateway is resolved through routes} */
  public boolean anyRecursion() {
    return dependencies.anyRecursion();
  }

  /** Notes that a prefix has other routes now, for {@link #followRoutes}. */
  public void routesChanged(Prefix prefix) {
    rerouted.addAll(dependencies.lookedUpIn(prefix));
  }

  /** Resolves again what went through the prefixes that have changed. */
  public void followRoutes() {
    if (!rerouted.isEmpty()) {
      Set<PathList> lists = new HashSet<>();
      rerouted.forEach(address -> lists.addAll(dependencies.of(new LookedUp(address))));
      rerouted.clear();
      refresh(lists);
    }
  }

  void refreshDependants(Object dependency) {
    refresh(dependencies.of(dependency));
  }

  void refreshAll() {
    refresh(byWays.values());
  }

  private void refresh(Collection<PathList> lists) {
    List<PathList> flipped = new ArrayList<>();
    for (PathList list : List.copyOf(lists)) {
      boolean wasLive = list.live;
      Action action = resolve(list);
      if (!action.equals(table.get(list.id))) {
        table.set(list.id, action);
      }
      if (list.live != wasLive) {
        flipped.add(list);
      }
    }
    flipped.forEach(list -> list.users.forEach(PathList.User::livenessChanged));
  }

  /** The ways after the winner are resolved too, so that their neighbours are kept ready. */
  private Action resolve(PathList list) {
    if (!resolving) {
      list.live = true;
      return NO_PATH;
    }
    Resolver resolver = new Resolver(links, covers);
    Resolution winner = null;
    for (Way way : list.ways) {
      Resolution result = resolver.resolve(way);
      winner = winner != null && winner.isLive() ? winner : result;
    }
    dependencies.set(list, resolver.dependencies);
    list.live = requireNonNull(winner).isLive();
    return switch (winner) {
      case Resolution.Paths paths -> new Action.Forward(paths.paths());
      case Resolution.Ends ends -> terminal(ends.type());
      case Resolution.Dead _ -> NO_PATH;
    };
  }

  private static Action terminal(RouteType type) {
    return switch (type) {
      case LOCAL -> Action.Terminal.LOCAL;
      case BLACKHOLE -> Action.Terminal.BLACKHOLE;
      case UNREACHABLE -> Action.Terminal.UNREACHABLE;
      case PROHIBIT -> Action.Terminal.PROHIBIT;
      case UNICAST, CONNECTED -> throw new AssertionError(type);
    };
  }
}
