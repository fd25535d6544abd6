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
 * Keeps one {@link PathList} for each list of routes in use, and resolves it again when what it
 * depends on changes: the first few at once, and the rest in slices.
 */
public final class PathLists {
  private static final int SLICE = 128;

  /**
   * If more stages than this fail at once, packets are dropped until the list is resolved again.
   */
  private static final int MAX_STAGES = 8;

  private static final Resolution DISCARDS = new Resolution.Ends(RouteType.BLACKHOLE);

  final PortFacts facts = new PortFacts();
  final Dependencies dependencies = new Dependencies();
  private final CoveringRoutes covers;
  private final Map<List<RouteNextHops>, PathList> byRoutes = new HashMap<>();
  private final Set<Address> rerouted = new HashSet<>();
  private final Queue<PathList> outdated = new ArrayDeque<>();
  private final Set<PathList> withLastResort = new HashSet<>();
  private boolean lastResortsOutdated;

  public PathLists(CoveringRoutes covers) {
    this.covers = covers;
  }

  /** {@return the list of these routes, which the user holds until it releases it} */
  public PathList acquire(List<RouteNextHops> routes, PathList.User user) {
    PathList list = byRoutes.get(routes);
    if (list == null) {
      list = new PathList(List.copyOf(routes));
      resolve(list);
      byRoutes.put(list.routes, list);
    }
    list.users.add(user);
    return list;
  }

  public void release(PathList list, PathList.User user) {
    if (list.users.remove(user) && list.users.isEmpty()) {
      dependencies.set(list, Set.of());
      byRoutes.remove(list.routes);
      withLastResort.remove(list);
    }
  }

  /** {@return how many lists are in use} */
  public int size() {
    return byRoutes.size();
  }

  /** {@return what next hops resolve to now} */
  public Resolution resolve(RouteNextHops hops) {
    return new Resolver(facts, covers).resolve(hops);
  }

  /** {@return what next hops would resolve to if nothing were down} */
  public Resolution resolveIfAllUp(RouteNextHops hops) {
    return new Resolver(facts.allUp(), covers).resolve(hops);
  }

  /** {@return what next hops would resolve to if all gateways answered} */
  public Resolution resolveIfAnswering(RouteNextHops hops) {
    return new Resolver(facts.allAnswering(), covers).resolve(hops);
  }

  /** {@return whether any gateway is resolved through routes} */
  public boolean anyRecursion() {
    return dependencies.anyRecursion();
  }

  /** Notes that a prefix has other routes now, for {@link #followRoutes}. */
  public void routesChanged(Prefix prefix) {
    rerouted.addAll(dependencies.lookedUpIn(prefix));
  }

  /** Resolves again the lists whose recursive gateways lie in the prefixes that have changed. */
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
      BrokenTables.mustSucceed(
          () -> withLastResort.forEach(list -> list.users.forEach(PathList.User::resolved)));
    }
    return done;
  }

  boolean cannotDie(PathList list) {
    for (RouteNextHops hops : list.routes) {
      RouteType type = hops.attributes().type();
      if (hops.group() == null && (type.discards() || type == RouteType.LOCAL)) {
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

  /** Notes that some cover forwards differently, which may change whether a last resort is used. */
  void coversChanged() {
    lastResortsOutdated = !withLastResort.isEmpty();
  }

  private void refresh(PathList list) {
    List<Resolution> stages = list.stages;
    List<Resolution> lastResort = list.lastResort;
    String port = list.port;
    boolean mightSkip = list.maySkip;
    BrokenTables.mustSucceed(() -> {
      resolve(list);
      boolean moved = !Objects.equals(port, list.port);
      boolean flipped = mightSkip != list.maySkip;
      if (moved || flipped || !stages.equals(list.stages) || !lastResort.equals(list.lastResort)) {
        list.users.forEach(PathList.User::resolved);
        coversChanged();
      }
      if (moved || (flipped && (list.maySkip ? list.missedSkip : list.skippingChains > 0))) {
        list.missedSkip = false;
        list.users.forEach(user -> user.chainsOutdated(moved));
      }
    });
  }

  private void resolve(PathList list) {
    Resolver resolver = new Resolver(facts, covers);
    list.stages = stages(resolver, list.routes);
    list.nextHops = Set.copyOf(resolver.nextHops);
    boolean ends = !list.stages.isEmpty() && !(list.stages.getLast() instanceof Resolution.Paths);
    list.port = ends ? null : resolver.onlyPort();
    list.maySkip =
        list.port != null && (!list.stages.isEmpty() || facts.fault(list.port, null) != null);
    dependencies.set(list, resolver.dependencies);

    List<Resolution> ifAnswering =
        forwards(list.stages) || facts.unreachable.isEmpty()
            ? List.of()
            : stages(new Resolver(facts.allAnswering(), covers), list.routes);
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

  private static List<Resolution> stages(Resolver resolver, List<RouteNextHops> routes) {
    List<Resolution> stages = new ArrayList<>(1);
    Resolution stage = resolver.first(routes);
    while (stage instanceof Resolution.Paths live) {
      stages.add(stage);
      resolver.assumeDead(live.paths());
      stage = stages.size() < MAX_STAGES ? resolver.first(routes) : DISCARDS;
    }
    if (stage.isLive()) {
      stages.add(stage);
    }
    return List.copyOf(stages);
  }
}
