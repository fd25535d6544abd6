package dev.trieway.control.routing;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.RouteChange;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.control.journal.Effect;
import dev.trieway.control.journal.Effect.Kind;
import dev.trieway.control.journal.Journal;
import dev.trieway.control.routing.nexthop.NextHops;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The operator's changes to a running router, one at a time. A method returns once forwarding
 * reflects the change and, with a {@code state_dir}, once it is durable. If it throws, nothing has
 * changed unless the message says so.
 *
 * <p>Any thread but the control thread may call. The caller does the waiting for the disk.
 */
public final class StaticRoutes implements AutoCloseable {
  private final Routing routing;
  private final ControlLoop loop;
  private final @Nullable Journal journal;
  private final Snapshots snapshots;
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
    snapshots = new Snapshots(routing, loop);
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

  /** Makes all of the changes, or none if any is refused. */
  public Applied apply(List<RouteChange> changes) {
    return apply(changes, false);
  }

  /** With {@code updates}, a delete is BGP's withdrawal: see {@link StaticEdit#withdraw}. */
  public Applied apply(List<RouteChange> changes, boolean updates) {
    return inBatch(batch -> batch.change(changes, updates));
  }

  /** Removes the routes that a filter chooses: the operator's, or those of one daemon. */
  public Applied flush(RouteFilter filter) {
    if (Source.STATIC.containsAll(filter.sources())) {
      return inBatch(batch -> batch.flush(filter));
    }
    long removed = 0;
    for (Walk walk = new Walk(filter); !walk.isDone(); ) {
      removed += loop.call(() -> removeAll(routing.queries().next(walk)));
    }
    return new Applied(0, removed);
  }

  private int removeAll(List<Candidate> routes) {
    routing.apply(
        Source.ADMIN, edit -> routes.forEach(route -> edit.remove(route.prefix(), route.entry())));
    return routes.size();
  }

  /** Sets a gateway, a port or both down; or takes back every such word that the name covers. */
  public void setNextHopUp(NextHop name, boolean up) {
    NextHops nextHops = routing.nextHops();
    change(() ->
        loop.await(() -> {
          List<NextHop> names =
              up
                  ? nextHops.setDown().stream().filter(down -> down.matches(name)).toList()
                  : List.of(NextHop.of(name.gateway(), name.dev()));
          if (journal != null) {
            names.forEach(
                each -> journal.append(new Effect(up ? Kind.UP : Kind.DOWN, each.toString())));
          }
          names.forEach(each -> nextHops.setUp(each, up));
        }));
  }

  /**
   * Applies the difference between the config's old routes and these, whole or not at all.
   *
   * @throws RouteException if a table is full
   */
  public synchronized Replacement.Result replaceConfig(RouteList routes) {
    Replacement.Result result;
    try (Replacement replacement = compareConfig(routes)) {
      replacement.carryOut(loop);
      result = replacement.result();
    }
    loop.call(routing::settled).join();
    if (journal != null && !closed && result.forgotten() > 0) {
      journal.tryToCompact(snapshots::write);
    }
    return result;
  }

  /** {@return the difference between the config's routes and these} It changes nothing. */
  public synchronized Replacement compareConfig(RouteList routes) {
    return Replacement.find(routing, loop, routes);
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

  private Applied inBatch(Consumer<Batch> body) {
    List<Applied> result = new ArrayList<>();
    change(() -> {
      try (Batch batch = new Batch(routing, loop, journal)) {
        body.accept(batch);
        result.add(batch.carryOut());
      }
    });
    return result.getFirst();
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
