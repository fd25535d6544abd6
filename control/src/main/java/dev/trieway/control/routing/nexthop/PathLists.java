package dev.trieway.control.routing.nexthop;

import dev.trieway.config.route.RouteType;
import dev.trieway.control.routing.nexthop.Resolver.LookedUp;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import java.util.Set;

/**
 * Keeps one {@link PathList} for each list of ways in use, and resolves it again when what it
 * depends on changes: the first few at once, and the rest in slices.
 */
public final class PathLists {
  private static final int SLICE = 128;

  /** Past so many, packets wait for the list to be resolved again. */
  private static final int MAX_STAGES = 8;

  private static final Resolution DISCARDS = new Resolution.Ends(RouteType.BLACKHOLE);

  final PortFacts links = new PortFacts();
  final Dependencies dependencies = new Dependencies();
  private final Covers covers;
  private final Map<List<RouteNextHops>, PathList> byWays = new HashMap<>();
  private final Set<Address> rerouted = new HashSet<>();
  private final Queue<PathList> outdated = new ArrayDeque<>();
  private final Set<PathList> withLastResort = new HashSet<>();
  private boolean lastResortsOutdated;

  public PathLists(Covers covers) {
    this.covers = covers;
  }

  /** {@return the list of these ways, which the user holds until it releases it} */
  public PathList acquire(List<RouteNextHops> ways, PathList.User user) {
    PathList list = byWays.get(ways);
    if (list == null) {
      list = new PathList(List.copyOf(ways));
      resolve(list);
      byWays.put(list.ways, list);
    }
    list.users.add(user);
    return list;
  }

  public void release(PathList list, PathList.User user) {
    if (list.users.remove(user) && list.users.isEmpty()) {
      dependencies.set(list, Set.of());
      byWays.remove(list.ways);
      withLastResort.remove(list);
    }
  }

  /** {@return how many lists are in use} */
  public int size() {
    return byWays.size();
  }

  /** {@return what a way comes to now} */
  public Resolution resolve(RouteNextHops way) {
    return new Resolver(links, covers).resolve(way);
  }

  /** {@return what a way would come to if nothing were down} */
  public Resolution resolveIfAllUp(RouteNextHops way) {
    return new Resolver(links.allUp(), covers).resolve(way);
  }

  /** {@return what a way would come to if its silent gateways answered} */
  public Resolution resolveIfAnswering(RouteNextHops way) {
    return new Resolver(links.allAnswering(), covers).resolve(way);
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
      rerouted.forEach(address -> outdate(new LookedUp(address)));
      rerouted.clear();
      slice();
    }
  }

  /** {@return whether every list is up to date} */
  public boolean isSettled() {
    return outdated.isEmpty() && !lastResortsOutdated;
  }

  /** Resolves some of the outdated lists, and returns how many. */
  public int slice() {
    int done = 0;
    for (; done < SLICE && !outdated.isEmpty(); done++) {
      PathList list = outdated.remove();
      list.queued = false;
      if (!list.users.isEmpty()) {
        refresh(list);
      }
    }
    if (lastResortsOutdated && outdated.isEmpty()) {
      lastResortsOutdated = false;
      BrokenTables.unless(
          () -> withLastResort.forEach(list -> list.users.forEach(PathList.User::resolved)));
    }
    return done;
  }

  boolean cannotDie(PathList list) {
    for (RouteNextHops way : list.ways) {
      RouteType type = way.attributes().type();
      if (way.group() == null && (type.discards() || type == RouteType.LOCAL)) {
        return true;
      }
    }
    return false;
  }

  void refreshDependants(Object dependency) {
    outdate(dependency);
    slice();
  }

  void outdate(Object dependency) {
    for (PathList list : dependencies.of(dependency)) {
      if (!list.queued) {
        list.queued = true;
        outdated.add(list);
      }
    }
  }

  /** Notes that some cover forwards differently, on which the use of a last resort depends. */
  void coversChanged() {
    lastResortsOutdated = !withLastResort.isEmpty();
  }

  private void refresh(PathList list) {
    List<Resolution> stages = list.stages;
    List<Resolution> lastResort = list.lastResort;
    String port = list.port;
    boolean mightSkip = list.maySkip;
    BrokenTables.unless(() -> {
      resolve(list);
      boolean moved = !Objects.equals(port, list.port);
      boolean flipped = mightSkip != list.maySkip;
      if (moved || flipped || !stages.equals(list.stages) || !lastResort.equals(list.lastResort)) {
        list.users.forEach(PathList.User::resolved);
        coversChanged();
      }
      if (moved || (flipped && (list.maySkip ? list.wouldSkip : list.skippers > 0))) {
        list.wouldSkip = false;
        list.users.forEach(user -> user.chainsOutdated(moved));
      }
    });
  }

  private void resolve(PathList list) {
    Resolver resolver = new Resolver(links, covers);
    list.stages = stages(resolver, list.ways);
    list.nextHops = Set.copyOf(resolver.nextHops);
    boolean ends = !list.stages.isEmpty() && !(list.stages.getLast() instanceof Resolution.Paths);
    list.port = ends ? null : resolver.onlyPort();
    list.maySkip =
        list.port != null && (!list.stages.isEmpty() || links.fault(list.port, null) != null);
    dependencies.set(list, resolver.dependencies);

    List<Resolution> ifAnswering =
        forwards(list.stages) || links.unreachable.isEmpty()
            ? List.of()
            : stages(new Resolver(links.allAnswering(), covers), list.ways);
    list.lastResort = forwards(ifAnswering) ? ifAnswering : List.of();
    if (list.lastResort.isEmpty()) {
      withLastResort.remove(list);
    } else {
      withLastResort.add(list);
    }
  }

  static boolean forwards(List<Resolution> stages) {
    return !stages.isEmpty() && stages.getFirst() instanceof Resolution.Paths;
  }

  private static List<Resolution> stages(Resolver resolver, List<RouteNextHops> ways) {
    List<Resolution> stages = new ArrayList<>(1);
    Resolution stage = resolver.first(ways);
    while (stage instanceof Resolution.Paths live) {
      stages.add(stage);
      resolver.assumeDead(live.paths());
      stage = stages.size() < MAX_STAGES ? resolver.first(ways) : DISCARDS;
    }
    if (stage.isLive()) {
      stages.add(stage);
    }
    return List.copyOf(stages);
  }
}
