package dev.trieway.control.routing;

import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteChange;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.journal.Effect;
import dev.trieway.control.journal.Effect.Kind;
import dev.trieway.control.journal.Journal;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Works out what the operator's commands would do, a slice in each turn of the control thread.
 * Their effects go to the journal, uncommitted, and their result into a {@link Plan}.
 */
final class Batch implements AutoCloseable {
  private static final int SLICE = 1024;

  private record Noted(Kind kind, Route route) {}

  private final Routing routing;
  private final ControlLoop loop;
  private final @Nullable Journal journal;
  private final Plan plan = new Plan();
  private final List<Noted> noted = new ArrayList<>();

  /** The first few, by the index of their change. */
  private final NavigableMap<Integer, String> refusals = new TreeMap<>();

  private long added;
  private long removed;

  Batch(Routing routing, ControlLoop loop, @Nullable Journal journal) {
    this.routing = routing;
    this.loop = loop;
    this.journal = journal;
  }

  /**
   * Takes changes, which keep their order within each prefix.
   *
   * @param updates whether a delete is BGP's withdrawal: see {@link StaticEdit#withdraw}
   * @throws RouteException if any is refused
   */
  void change(List<RouteChange> changes, boolean updates) {
    try (RouteList routes = new RouteList()) {
      changes.forEach(change -> routes.add(change.route()));
      ByPlace sorted = new ByPlace(routes.size(), routes::get);
      for (int next = 0; next < sorted.size(); ) {
        int start = next;
        next = loop.call(() -> changeSlice(changes, sorted, start, updates));
        record();
      }
    }
    if (refusals.isEmpty()) {
      return;
    }
    if (changes.getFirst().place().file().isEmpty()) {
      throw new RouteException(refusals.firstEntry().getValue());
    }
    Problems problems = new Problems();
    refusals.forEach((index, refusal) -> problems.error(changes.get(index).place(), refusal));
    throw new RouteException(String.join("\n", problems.lines()) + "\nnothing was changed");
  }

  /** Takes the removal of the operator's routes that a filter chooses. */
  void flush(RouteFilter filter) {
    for (Walk walk = new Walk(filter); !walk.isDone(); ) {
      loop.await(() -> flushSlice(routing.queries().next(walk)));
      record();
    }
  }

  /** Makes all of the changes, or none if a table is full. */
  StaticRoutes.Applied carryOut() {
    plan.carryOut(routing, loop);
    return new StaticRoutes.Applied(added, removed);
  }

  @Override
  public void close() {
    plan.close();
  }

  private int changeSlice(List<RouteChange> changes, ByPlace sorted, int start, boolean updates) {
    int at = start;
    while (at < Math.min(sorted.size(), start + SLICE)) {
      int first = at;
      int end = sorted.endOfPrefix(first);
      edit(
          sorted.route(first),
          edit -> {
            for (int index : IntStream.range(first, end).map(sorted::index).toArray()) {
              RouteChange change = changes.get(index);
              if (updates && change.verb() == RouteChange.Verb.DELETE) {
                edit.withdraw(change.route().attributes());
              } else {
                refuse(index, edit.apply(change, routing.nextHops()));
              }
            }
          });
      at = end;
    }
    return at;
  }

  /** A walk gives the routes of a prefix together. */
  private void flushSlice(List<Candidate> doomed) {
    for (int start = 0; start < doomed.size(); ) {
      Route first = doomed.get(start).route();
      int end = start + 1;
      while (end < doomed.size() && ByPlace.ORDER.compare(first, doomed.get(end).route()) == 0) {
        end++;
      }
      List<Candidate> ofPrefix = doomed.subList(start, end);
      edit(
          first,
          edit ->
              ofPrefix.forEach(
                  route -> edit.remove(route.entry().source(), route.entry().attributes())));
      start = end;
    }
  }

  private void edit(Route place, Consumer<StaticEdit> body) {
    int table = place.attributes().table();
    List<StoredRoute> old = routing.tables.entries(table, place.prefix());
    StaticEdit edit =
        new StaticEdit(place.prefix(), old, (kind, route) -> noted.add(new Noted(kind, route)));
    body.accept(edit);
    plan.add(table, place.prefix(), StoredRoute.staticOnes(old), edit.result());
  }

  private void refuse(int index, @Nullable String refusal) {
    if (refusal != null) {
      refusals.put(index, refusal);
      if (refusals.size() > Problems.LIMIT + 1) {
        refusals.pollLastEntry();
      }
    }
  }

  /** Printing and the disk are for the caller's thread. */
  private void record() {
    for (Noted each : noted) {
      added += each.kind == Kind.ADD ? 1 : 0;
      removed += each.kind == Kind.ADD ? 0 : 1;
      if (journal != null) {
        journal.append(new Effect(each.kind, each.route.toString()));
      }
    }
    noted.clear();
  }
}
