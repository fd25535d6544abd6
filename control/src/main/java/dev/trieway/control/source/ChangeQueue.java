package dev.trieway.control.source;

import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Faults;
import dev.trieway.control.routing.Change;
import dev.trieway.control.routing.RouteException;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.Source;
import dev.trieway.control.routing.SourceCounts;
import dev.trieway.control.routing.TablePrefix;
import dev.trieway.control.routing.nexthop.Group;
import dev.trieway.control.routing.nexthop.GroupId;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Carries one source's changes from its thread to control's, in batches. Only a few are under way
 * at a time: then the source's thread waits, stops reading, and so slows its sender. That also
 * bounds how long a failover can be queued behind routes.
 */
final class ChangeQueue {
  private static final int BATCH_CHANGES = 2048;
  private static final int BATCHES_UNDER_WAY = 2;

  /**
   * Changes that take effect together, as far as the table has room.
   *
   * @param groups the next-hop groups to define, or with null to remove
   */
  record Unit(List<Change> routes, Map<GroupId, @Nullable Group> groups) {
    Unit() {
      this(new ArrayList<>(2), new LinkedHashMap<>());
    }
  }

  final ControlLoop loop;
  final Routing routing;
  final Source source;
  final Refusals refusals;

  private final Semaphore room = new Semaphore(BATCHES_UNDER_WAY);
  private final Queue<Long> batchStartsNs = new ConcurrentLinkedQueue<>();
  private List<Unit> batch = new ArrayList<>();
  private int changes;

  /** Runs on the control thread when a change did not say which route it meant. */
  Runnable onAmbiguous = () -> {};

  /** Whether every change has been installed since the source last began to send its table. */
  private volatile boolean complete = true;

  ChangeQueue(ControlLoop loop, Routing routing, Source source) {
    this.loop = loop;
    this.routing = routing;
    this.source = source;
    this.refusals = new Refusals(source);
  }

  void add(Change change) {
    add(new Unit(List.of(change), Map.of()));
  }

  void add(Unit unit) {
    int size = unit.routes.size() + unit.groups.size();
    if (size == 0) {
      return;
    }
    if (batch.isEmpty()) {
      batchStartsNs.add(loop.nowNs());
    }
    batch.add(unit);
    changes += size;
    if (changes >= BATCH_CHANGES) {
      flush();
    }
  }

  void flush() {
    if (batch.isEmpty()) {
      return;
    }
    List<Unit> units = batch;
    batch = new ArrayList<>();
    changes = 0;
    room.acquireUninterruptibly();
    var _ =
        loop.submit(() -> apply(units))
            .whenComplete((_, failure) -> {
              batchStartsNs.poll();
              room.release();
              if (failure != null) {
                complete = false;
                Faults.report(source + ": lost a batch of routes", failure);
              }
            });
  }

  /** Runs an action on the control thread, after the changes so far. */
  void then(Runnable action) {
    flush();
    loop.execute(action);
  }

  /** Notes that the source is about to send all its routes again. */
  void beginResend() {
    then(() -> complete = true);
  }

  /** Any thread may call. */
  boolean isComplete() {
    return complete;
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
    loop.await(() -> routing.nextHops().removeGroups(id -> id.source().equals(source.toString())));
  }

  private boolean apply(List<Unit> units) {
    int done = 0;
    for (int i = 0; i < units.size(); i++) {
      Unit unit = units.get(i);
      if (!unit.groups.isEmpty()) {
        applyRoutes(units.subList(done, i));
        applyWithGroups(unit);
        done = i + 1;
      }
    }
    applyRoutes(units.subList(done, units.size()));
    return true;
  }

  /** Groups are defined before the routes change, and removed afterwards. */
  private void applyWithGroups(Unit unit) {
    List<GroupId> removed = new ArrayList<>();
    unit.groups.forEach((id, group) -> {
      if (group == null) {
        removed.add(id);
      } else {
        routing.nextHops().defineGroup(id, group);
      }
    });
    applyRoutes(List.of(unit));
    removed.forEach(routing.nextHops()::removeGroup);
  }

  /** A full table refuses them all, so halves are tried until those that do not fit are found. */
  private void applyRoutes(List<Unit> units) {
    List<Change> routes = new ArrayList<>();
    units.forEach(unit -> unit.routes.forEach(routes::add));
    try {
      if (!routes.isEmpty() && !routing.apply(source, routes)) {
        onAmbiguous.run();
      }
    } catch (RouteException full) {
      if (units.size() == 1) {
        applyByPrefix(routes);
      } else {
        applyRoutes(units.subList(0, units.size() / 2));
        applyRoutes(units.subList(units.size() / 2, units.size()));
      }
    }
  }

  /** A prefix that does not fit must not keep a unit's other routes from changing or going. */
  private void applyByPrefix(List<Change> routes) {
    Map<TablePrefix, Unit> byPrefix = new LinkedHashMap<>();
    for (Change change : routes) {
      byPrefix.computeIfAbsent(TablePrefix.of(change.route()), _ -> new Unit()).routes.add(change);
    }
    if (byPrefix.size() == 1) {
      complete = false;
      refusals.count(Refusal.TABLE_FULL, routes.getFirst().route().prefix());
    } else {
      applyRoutes(List.copyOf(byPrefix.values()));
    }
  }
}
