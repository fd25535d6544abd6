package dev.trieway.control.source;

import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Faults;
import dev.trieway.control.routing.RouteException;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.Source;
import dev.trieway.control.routing.SourceCounts;
import dev.trieway.control.routing.nexthop.Group;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/**
 * Carries one source's changes from its thread to control's, in batches. Only a few are under way
 * at a time: then the source's thread waits, stops reading, and so slows its sender. That also
 * bounds how long a failover can be queued behind routes.
 */
final class Feed {
  private static final int BATCH_CHANGES = 2048;
  private static final int BATCHES_UNDER_WAY = 2;

  final ControlLoop loop;
  final Routing routing;
  final Source source;
  final Refusals refusals;

  private final Semaphore room = new Semaphore(BATCHES_UNDER_WAY);
  private final Queue<Long> batchStartsNs = new ConcurrentLinkedQueue<>();
  private List<List<Change>> batch = new ArrayList<>();
  private int changes;

  /** Whether the table has every change since the source was last read from its start. */
  private volatile boolean whole = true;

  Feed(ControlLoop loop, Routing routing, Source source) {
    this.loop = loop;
    this.routing = routing;
    this.source = source;
    this.refusals = new Refusals(source);
  }

  /** Adds changes whose routes take effect together, as far as the table has room. */
  void add(List<Change> unit) {
    if (unit.isEmpty()) {
      return;
    }
    if (batch.isEmpty()) {
      batchStartsNs.add(loop.nowNs());
    }
    batch.add(unit);
    changes += unit.size();
    if (changes >= BATCH_CHANGES) {
      flush();
    }
  }

  void flush() {
    if (batch.isEmpty()) {
      return;
    }
    List<List<Change>> units = batch;
    batch = new ArrayList<>();
    changes = 0;
    room.acquireUninterruptibly();
    var _ =
        loop.submit(() -> apply(units))
            .whenComplete((_, failure) -> {
              batchStartsNs.poll();
              room.release();
              if (failure != null) {
                whole = false;
                Faults.report(source + ": lost a batch of routes", failure);
              }
            });
  }

  /** Runs an action on the control thread, after the changes so far. */
  void then(Runnable action) {
    flush();
    loop.execute(action);
  }

  /** Says that all the source's routes will come again. */
  void beginAnew() {
    then(() -> whole = true);
  }

  /** Any thread may call. */
  boolean isWhole() {
    return whole;
  }

  /** Any thread may call. */
  SourceStats stats(boolean connected, int missingGroups) {
    Long oldestNs = batchStartsNs.peek();
    long lagMs = oldestNs == null ? 0 : TimeUnit.NANOSECONDS.toMillis(loop.nowNs() - oldestNs);
    SourceCounts counts = loop.call(() -> routing.counts(source));
    Map<String, Long> byReason = refusals.byReason();
    return new SourceStats(
        source.toString(),
        connected,
        counts.routes(),
        counts.stale(),
        byReason.values().stream().mapToLong(Long::longValue).sum(),
        byReason,
        refusals.latest(),
        missingGroups,
        lagMs);
  }

  /** Takes away all the source's routes and groups. For when its thread has ended. */
  void withdrawAll() {
    loop.await(() -> routing.markStale(source, _ -> true));
    loop.inSlices(() -> routing.sweep(source)).join();
    loop.await(() -> routing.nextHops().removeGroups(id -> id.equals(source.group(id.id()))));
  }

  /** Within a unit, groups are defined before its routes change, and removed after. */
  private boolean apply(List<List<Change>> units) {
    int done = 0;
    for (int i = 0; i < units.size(); i++) {
      List<Change> unit = units.get(i);
      if (hasGroups(unit)) {
        applyRoutes(units.subList(done, i));
        applyWithGroups(unit);
        done = i + 1;
      }
    }
    applyRoutes(units.subList(done, units.size()));
    return true;
  }

  private static boolean hasGroups(List<Change> unit) {
    for (Change change : unit) {
      if (!(change instanceof Change.OfRoute)) {
        return true;
      }
    }
    return false;
  }

  private void applyWithGroups(List<Change> unit) {
    Set<Long> removed = new HashSet<>();
    for (Change change : unit) {
      if (change instanceof Change.DefineGroup(long id, Group group)) {
        routing.nextHops().defineGroup(source.group(id), group);
        removed.remove(id);
      } else if (change instanceof Change.RemoveGroup(long id)) {
        removed.add(id);
      }
    }
    applyRoutes(List.of(unit));
    removed.forEach(id -> routing.nextHops().removeGroup(source.group(id)));
  }

  /**
   * A full table undoes the whole, so the halves are tried until the units at fault stand alone.
   */
  private void applyRoutes(List<List<Change>> units) {
    if (units.isEmpty()) {
      return;
    }
    try {
      routing.apply(source, edit -> forEachRoute(units, route -> route.edit().accept(edit)));
    } catch (RouteException full) {
      if (units.size() == 1) {
        applyByPrefix(units);
      } else {
        applyRoutes(units.subList(0, units.size() / 2));
        applyRoutes(units.subList(units.size() / 2, units.size()));
      }
    }
  }

  /** A prefix that does not fit must not keep the unit's other routes from changing or going. */
  private void applyByPrefix(List<List<Change>> unit) {
    Map<TablePrefix, List<Change>> byPrefix = new LinkedHashMap<>();
    forEachRoute(
        unit,
        route ->
            byPrefix
                .computeIfAbsent(
                    new TablePrefix(route.table(), route.prefix()), _ -> new ArrayList<>())
                .add(route));
    if (byPrefix.size() == 1) {
      whole = false;
      byPrefix.keySet().forEach(place -> refusals.count(Refusal.TABLE_FULL, place.prefix()));
    } else {
      applyRoutes(List.copyOf(byPrefix.values()));
    }
  }

  private static void forEachRoute(List<List<Change>> units, Consumer<Change.OfRoute> visitor) {
    for (List<Change> unit : units) {
      for (Change change : unit) {
        if (change instanceof Change.OfRoute route) {
          visitor.accept(route);
        }
      }
    }
  }
}
