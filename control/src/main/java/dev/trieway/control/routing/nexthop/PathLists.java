package dev.trieway.control.routing.nexthop;

import dev.trieway.config.route.RouteType;
import dev.trieway.control.routing.nexthop.Resolver.LookedUp;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.table.Path;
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

  final Links links = new Links();
  final Dependencies dependencies = new Dependencies();
  private final Covers covers;
  private final Map<List<Way>, PathList> byWays = new HashMap<>();
  private final Set<Address> rerouted = new HashSet<>();
  private final Queue<PathList> outdated = new ArrayDeque<>();

  public PathLists(Covers covers) {
    this.covers = covers;
  }

  /** {@return the list of these ways, which the user holds until it releases it} */
  public PathList acquire(List<Way> ways, PathList.User user) {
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
    }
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
      rerouted.forEach(address -> outdate(new LookedUp(address)));
      rerouted.clear();
      slice();
    }
  }

  /** {@return whether every list is up to date} */
  public boolean isSettled() {
    return outdated.isEmpty();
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
    return done;
  }

  boolean cannotDie(PathList list) {
    for (Way way : list.ways) {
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

  /**
   * Cuts the skipping chains that a gateway's death may leave without a path. It comes before the
   * flag.
   */
  void beforeDeathOf(Gateway gateway) {
    if (links.fault(gateway.port(), null) == null) {
      List<PathList> dying = new ArrayList<>();
      for (PathList list : dependencies.of(gateway)) {
        if (--list.gatewaysLeft <= 0 && list.skippers > 0) {
          dying.add(list);
        }
      }
      dying.forEach(this::refresh);
    }
  }

  private void refresh(PathList list) {
    List<Resolution> stages = list.stages;
    String port = list.port;
    boolean mightSkip = list.maySkip;
    BrokenTables.unless(() -> {
      resolve(list);
      boolean moved = !Objects.equals(port, list.port);
      boolean flipped = mightSkip != list.maySkip;
      if (moved || flipped || !stages.equals(list.stages)) {
        list.users.forEach(PathList.User::resolved);
      }
      if (moved || (flipped && (list.maySkip ? list.wouldSkip : list.skippers > 0))) {
        list.wouldSkip = false;
        list.users.forEach(user -> user.chainsOutdated(moved));
      }
    });
  }

  private void resolve(PathList list) {
    Resolver resolver = new Resolver(links, covers);
    List<Resolution> stages = new ArrayList<>(1);
    Resolution stage = resolver.first(list.ways);
    while (stage instanceof Resolution.Paths(List<Path> paths, _)) {
      stages.add(stage);
      resolver.assumeDead(paths);
      stage = stages.size() < MAX_STAGES ? resolver.first(list.ways) : DISCARDS;
    }
    if (stage.isLive()) {
      stages.add(stage);
    }
    dependencies.set(list, resolver.dependencies);
    list.stages = List.copyOf(stages);
    list.port = stage.isLive() ? null : resolver.onlyPort();
    list.maySkip = list.port != null && (!stages.isEmpty() || links.fault(list.port, null) != null);
    list.gatewaysLeft = resolver.assumedDead();
  }
}
