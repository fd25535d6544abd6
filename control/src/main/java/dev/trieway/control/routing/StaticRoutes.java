package dev.trieway.control.routing;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.control.journal.Journal;
import dev.trieway.control.journal.JournalEntry;
import dev.trieway.control.journal.JournalEntry.Kind;
import dev.trieway.control.routing.nexthop.NextHops;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The changes that commands and reloads make to a running router's routes, one at a time. A method
 * returns once forwarding reflects the change and, with a {@code state_dir}, once it is durable. If
 * it throws, nothing has changed unless the message says so.
 *
 * <p>Any thread but the control thread may call. The caller does the waiting for the disk.
 */
public final class StaticRoutes implements AutoCloseable {
  private final Routing routing;
  private final ControlLoop loop;
  private final @Nullable Journal journal;
  private final JournalRecords snapshots;
  private boolean closed;

  /** How many routes a change added and removed. A replaced route counts as both. */
  public record Applied(long added, long removed) {
    @Override
    public String toString() {
      return Amounts.grouped(added) + " added, " + Amounts.grouped(removed) + " removed";
    }
  }

  private StaticRoutes(Routing routing, ControlLoop loop, @Nullable Journal journal) {
    this.routing = routing;
    this.loop = loop;
    this.journal = journal;
    snapshots = new JournalRecords(routing, loop);
  }

  /**
   * Restores what a {@code state_dir} holds, if there is one. The config's routes must be loaded.
   *
   * @throws Failure if the folder is in use or damaged
   */
  public static StaticRoutes open(Routing routing, ControlLoop loop, @Nullable Path stateDir) {
    if (stateDir == null) {
      return new StaticRoutes(routing, loop, null);
    }
    Journal journal;
    try {
      journal = Journal.open(stateDir);
    } catch (IOException e) {
      throw Failure.failed("cannot use the state_dir " + stateDir, e);
    }
    StaticRoutes routes = new StaticRoutes(routing, loop, journal);
    try {
      if (routes.snapshots.restore(journal)) {
        journal.tryToCompact(routes.snapshots::write);
      }
      return routes;
    } catch (RuntimeException e) {
      routes.close();
      throw Failure.failed("cannot restore the routes in " + stateDir, e);
    }
  }

  /**
   * Carries out all of the commands, or none if any is refused.
   *
   * @param updates whether a delete is BGP's withdrawal: see {@link PrefixRoutes#withdraw}
   */
  public Applied apply(ChangeList commands, boolean updates) {
    return carryOut(planner -> planner.commands(commands, updates));
  }

  /** Removes the routes that a filter chooses: static ones, or those of one daemon. */
  public Applied flush(RouteFilter filter) {
    if (Source.STATIC.containsAll(filter.sources())) {
      return carryOut(planner -> planner.flush(filter));
    }
    long removed = 0;
    for (TableWalk walk = new TableWalk(filter); !walk.isDone(); ) {
      removed += loop.call(() -> routing.remove(routing.queries().next(walk)));
    }
    return new Applied(0, removed);
  }

  /** Sets a gateway, a port or both down, or sets up again all that the name matches. */
  public void setNextHopUp(NextHop name, boolean up) {
    NextHops nextHops = routing.nextHops();
    change(() ->
        loop.await(() -> {
          List<NextHop> names =
              up
                  ? nextHops.setDown().stream().filter(down -> down.matches(name)).toList()
                  : List.of(NextHop.of(name.gateway(), name.dev()));
          if (journal != null) {
            names.forEach(each ->
                journal.append(new JournalEntry(up ? Kind.UP : Kind.DOWN, each.toString())));
          }
          names.forEach(each -> nextHops.setUp(each, up));
        }));
  }

  /**
   * Applies the difference between the config's old routes and these, whole or not at all.
   *
   * @throws RouteException if a table is full
   */
  public synchronized Applied replaceConfig(RouteList routes) {
    try (RoutePlan plan = new RoutePlan()) {
      RoutePlanner planner = new RoutePlanner(routing, loop, plan);
      planner.config(routes);
      plan.carryOut(routing.tables, loop);
      loop.call(routing::settled).join();
      if (journal != null && !closed && planner.forgetsHidden) {
        journal.tryToCompact(snapshots::write);
      }
      return planner.counts();
    }
  }

  /** Tells what {@link #replaceConfig} would remove and add, and changes nothing. */
  public Applied previewConfig(RouteList routes, Consumer<Route> gone, Consumer<Route> come) {
    try (RoutePlan plan = new RoutePlan()) {
      RoutePlanner planner = new RoutePlanner(routing, loop, plan);
      synchronized (this) {
        planner.config(routes);
      }
      plan.describe((route, _) -> gone.accept(route), (route, _) -> come.accept(route));
      return planner.counts();
    }
  }

  @Override
  public synchronized void close() {
    if (journal != null && !closed) {
      try {
        journal.close();
      } catch (IOException e) {
        Log.error("cannot close the journal", e);
      }
    }
    closed = true;
  }

  private Applied carryOut(Consumer<RoutePlanner> planning) {
    try (RoutePlan plan = new RoutePlan()) {
      RoutePlanner planner = new RoutePlanner(routing, loop, plan);
      change(() -> {
        planning.accept(planner);
        if (journal != null) {
          JournalRecords.append(plan, journal);
        }
        plan.carryOut(routing.tables, loop);
      });
      return planner.counts();
    }
  }

  private void change(Runnable work) {
    changeDurably(work);
    loop.call(routing::settled).join();
  }

  private synchronized void changeDurably(Runnable work) {
    if (closed) {
      throw Failure.failed("the router is stopping");
    }
    if (journal == null) {
      work.run();
    } else {
      journal.change(work, snapshots::write);
    }
  }
}
