package dev.trieway.control.admin.handler;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.route.TableIds;
import dev.trieway.control.admin.handler.RouteCalls.TrieAction;
import dev.trieway.control.admin.handler.RouteCalls.TrieView;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Failure;
import dev.trieway.control.routing.RouteQueries;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.Verification;
import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.fib.FibStats;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongSupplier;

/** The router's side of {@code trie}. */
record TrieHandler(Routing routing, ControlLoop loop, LongSupplier backtracks) {
  RouteCalls.Tries answer(RouteCalls.TrieRequest request) {
    RouteQueries queries = routing.queries();
    List<Integer> tables = loop.call(queries::tableIds);
    if (request.table() != null) {
      if (!tables.contains(request.table())) {
        throw Failure.failed("there is no table " + TableIds.name(request.table()));
      }
      tables = List.of(request.table());
    }
    List<TrieView> tries = new ArrayList<>();
    for (int table : tables) {
      for (Family family :
          request.family() == null ? List.of(Family.values()) : List.of(request.family())) {
        tries.add(view(queries, table, family, request.action()));
      }
    }
    return new RouteCalls.Tries(tries, loop.call(queries::pathLists), backtracks.getAsLong());
  }

  private TrieView view(RouteQueries queries, int table, Family family, TrieAction action) {
    Fib fib = requireNonNull(loop.call(() -> queries.fib(table, family)));
    return new TrieView(
        Integer.toUnsignedLong(table),
        family.toString(),
        action == TrieAction.STATS ? stats(loop.call(fib::stats)) : null,
        action == TrieAction.VERIFY ? verify(queries, table, family) : null,
        action == TrieAction.DOT ? loop.call(fib::toDot) : null);
  }

  private List<String> verify(RouteQueries queries, int table, Family family) {
    Verification verification = loop.call(() -> queries.verification(table, family));
    loop.awaitSlices(verification);
    return verification.faults();
  }

  private static RouteCalls.TrieStats stats(FibStats stats) {
    return new RouteCalls.TrieStats(
        stats.prefixes(),
        stats.trieBytes(),
        stats.ribBytes(),
        stats.allocatedBytes(),
        stats.nodesByWidth(),
        stats.skipNodes(),
        stats.lines(),
        stats.emptyChildren(),
        stats.fullChildren(),
        stats.averageDepth(),
        stats.maxDepth(),
        stats.inflates(),
        stats.halves(),
        stats.nodeWrites(),
        stats.kernel());
  }
}
