package dev.trieway.control.routing;

import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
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
        routes.tryToCompact(journal);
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
    return edit(edit -> {
      Problems refusals = new Problems();
      for (int i = 0; i < changes.size() && !refusals.isFull(); i++) {
        RouteChange change = changes.get(i);
        if (updates && change.verb() == RouteChange.Verb.DELETE) {
          edit.withdraw(change.route());
          continue;
        }
        String refusal = edit.apply(change, routing.nextHops());
        if (refusal == null) {
          continue;
        }
        if (change.place().file().isEmpty()) {
          throw new RouteException(refusal);
        }
        refusals.error(change.place(), refusal);
      }
      if (refusals.hasErrors()) {
        throw new RouteException(String.join("\n", refusals.lines()) + "\nnothing was changed");
      }
    });
  }

  /** Removes the routes that a filter chooses, all at once. They are found in slices. */
  public synchronized Applied flush(RouteFilter filter) {
    List<Source> sources = new ArrayList<>();
    try (RouteList doomed = new RouteList()) {
      for (Walk walk = new Walk(filter); !walk.isDone(); ) {
        for (Candidate candidate : loop.call(() -> routing.queries().next(walk))) {
          doomed.add(new Route(candidate.prefix(), candidate.entry().attributes()));
          sources.add(candidate.entry().source());
        }
      }

      return edit(edit -> {
        for (int i = 0; i < doomed.size(); i++) {
          edit.remove(sources.get(i), doomed.get(i));
        }
      });
    }
  }

  /** Sets a gateway, a port or both down; or takes back every such word that the name covers. */
  public void setNextHopUp(NextHop name, boolean up) {
    NextHops nextHops = routing.nextHops();
    change(() -> {
      List<NextHop> names =
          up
              ? nextHops.setDown().stream().filter(down -> down.matches(name)).toList()
              : List.of(NextHop.of(name.gateway(), name.dev()));
      if (journal != null) {
        names.forEach(
            each -> journal.append(new Effect(up ? Kind.UP : Kind.DOWN, each.toString())));
      }
      names.forEach(each -> nextHops.setUp(each, up));
    });
  }

  /**
   * Applies the difference between the config's old routes and these, whole or not at all.
   *
   * @throws RouteException if a table is full
   */
  public synchronized Replacement.Result replaceConfig(RouteList routes) {
    Replacement.Result result = Replacement.run(routing, loop, Source.CONFIG, routes);
    if (journal != null && !closed && result.forgotten() > 0) {
      tryToCompact(journal);
    }
    return result;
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

  private Applied edit(Consumer<StaticEdit> body) {
    List<Applied> result = new ArrayList<>();
    change(() ->
        routing.apply(
            Source.ADMIN,
            edit -> {
              StaticEdit staticEdit = new StaticEdit(edit, journal);
              body.accept(staticEdit);
              result.add(staticEdit.applied());
            }));
    return result.getFirst();
  }

  private void change(Runnable onLoop) {
    changeDurably(onLoop);
    loop.call(routing::settled).join();
  }

  private synchronized void changeDurably(Runnable onLoop) {
    if (closed) {
      throw Failure.failed("the router is stopping");
    }
    if (journal == null) {
      loop.await(onLoop);
      return;
    }
    if (journal.isBroken() && !tryToCompact(journal)) {
      throw Failure.failed("nothing was changed, since the journal cannot be written");
    }
    try {
      loop.await(onLoop);
    } catch (RuntimeException e) {
      journal.abort();
      throw e;
    }
    journal.commit();
    if (journal.isWorthCompacting()) {
      tryToCompact(journal);
    }
  }

  private boolean tryToCompact(Journal open) {
    try {
      open.compact(snapshots::write);
      return true;
    } catch (IOException e) {
      Log.warn("cannot write a snapshot of the journal: " + Failure.of(e).getMessage());
      return false;
    }
  }
}
