package dev.trieway.control.admin.handler;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.config.RouteChecks;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteSpec;
import dev.trieway.config.route.RouteType;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.admin.Exchange;
import dev.trieway.control.admin.Handlers;
import dev.trieway.control.admin.handler.RouteCalls.Changed;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Json;
import dev.trieway.control.base.Log;
import dev.trieway.control.routing.ChangeList;
import dev.trieway.control.routing.RouteFilter;
import dev.trieway.control.routing.RouteState;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.Source;
import dev.trieway.control.routing.StaticRoutes;
import dev.trieway.control.routing.StoredRoute;
import dev.trieway.control.routing.TableWalk;
import dev.trieway.control.routing.nexthop.Resolution;
import dev.trieway.control.source.Sources;
import java.io.IOException;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.function.BiFunction;
import java.util.function.LongSupplier;

/**
 * The router's side of {@code route}, {@code nexthop} and {@code trie}.
 *
 * @param filtering adds the filter to what {@code route get} says
 * @param backtracks reads the forwarder's counter of that name
 */
public record RouteHandlers(
    Routing routing,
    ControlLoop loop,
    StaticRoutes statics,
    BiFunction<RouteCalls.Selector, RouteCalls.Explanation, RouteCalls.Explanation> filtering,
    LongSupplier backtracks) {
  public void register(Handlers handlers) {
    handlers.stream(RouteCalls.CHANGE, this::change);
    handlers.change(RouteCalls.FLUSH, this::flush);
    handlers.stream(RouteCalls.SHOW, this::show);
    handlers.answer(RouteCalls.GET, this::get);
    NextHopHandlers nextHops = new NextHopHandlers(routing, loop, statics);
    handlers.list(RouteCalls.NEXT_HOPS, _ -> nextHops.views());
    handlers.change(RouteCalls.SET_NEXT_HOP, nextHops::set);
    handlers.answer(RouteCalls.TRIE, new TrieHandler(routing, loop, backtracks)::answer);
  }

  /** The whole upload is read and checked first, so a client that dies changes nothing. */
  private void change(RouteCalls.Upload upload, Exchange<Changed> exchange) throws IOException {
    RouteChecks checks = new RouteChecks(loop.call(() -> routing.nextHops().ports()).keySet());
    Problems problems = new Problems();
    try (ChangeList changes = new ChangeList()) {
      ChangeStream.decode(
          upload,
          exchange.input(),
          change -> {
            try {
              changes.add(checked(change, checks));
            } catch (IllegalArgumentException bad) {
              if (upload.file().isEmpty()) {
                throw bad;
              }
              problems.error(change.place(), String.valueOf(bad.getMessage()));
            }
          });
      problems.throwIfErrors();
      StaticRoutes.Applied applied = statics.apply(changes, upload.updates());
      Log.info(exchange.user() + ": " + describe(upload, changes) + ": " + applied);
      exchange.send(new Changed(applied.added(), applied.removed(), deadNextHops(changes)));
    }
  }

  private static String describe(RouteCalls.Upload upload, List<RouteChange> changes) {
    if (changes.size() == 1) {
      RouteChange only = changes.getFirst();
      return "route " + only.verb().name().toLowerCase(Locale.ROOT) + " " + only.route();
    }
    return Amounts.counted(changes.size(), "route change") + " from " + upload.file();
  }

  public static RouteCalls.Resynced resync(
      Sources sources, RouteCalls.Selector selector, String user) {
    List<String> asked = sources.resync(Selectors.daemons(selector));
    if (asked.isEmpty()) {
      throw Failure.failed(
          "no such source runs; [kernel] and [fpm] start them, and 'trieway reload' reads the config's routes again");
    }
    Log.info(user + ": route resync " + String.join(", ", asked));
    return new RouteCalls.Resynced(asked);
  }

  /** A route to a port that has gone can still be deleted, with {@code dev}. */
  private static RouteChange checked(RouteChange change, RouteChecks checks) {
    if (change.verb() == RouteChange.Verb.DELETE && change.route().attributes().label() == null) {
      return change;
    }
    RouteSpec spec = new RouteSpec(checks.check(change.route()), change.spec().given());
    return new RouteChange(change.verb(), spec, change.timeUs(), change.place());
  }

  private List<String> deadNextHops(List<RouteChange> changes) {
    Set<RouteAttributes> added = new LinkedHashSet<>();
    changes.stream()
        .filter(change -> change.verb() != RouteChange.Verb.DELETE)
        .limit(1000)
        .forEach(change -> added.add(change.route().attributes()));
    Set<String> warnings = new LinkedHashSet<>();
    loop.await(() -> {
      for (RouteAttributes route : added) {
        for (NextHop hop : route.nextHops()) {
          if (routing.queries().resolve(route.table(), hop)
              instanceof Resolution.Dead(String reason)) {
            warnings.add("the next hop " + hop.withWeight(1) + " is dead for now: " + reason);
          }
        }
      }
    });
    return warnings.stream().limit(5).toList();
  }

  private Changed flush(RouteCalls.Selector selector, String user) {
    RouteFilter filter = Selectors.filter(selector);
    if (filter.sources().contains(Source.CONNECTED)) {
      throw Failure.badInput("connected routes follow the ports' addresses, and cannot be flushed");
    }
    if (filter.sources().isEmpty()) {
      filter = filter.withSources(Source.STATIC);
    }
    StaticRoutes.Applied applied = statics.flush(filter);
    String family = selector.family() == null ? "" : " (" + selector.family() + ")";
    Log.info(
        user + ": route flush " + String.join(" ", selector.words()) + family + ": " + applied);
    boolean ofDaemon = !Source.STATIC.containsAll(filter.sources());
    return new Changed(
        0,
        applied.removed(),
        ofDaemon ? List.of("'trieway route resync' brings a daemon's routes back") : List.of());
  }

  /**
   * The control thread copies a slice at a time; printing and waiting for the client happen here.
   */
  private void show(RouteCalls.Selector selector, Exchange<byte[]> exchange) throws IOException {
    RouteFilter filter = Selectors.filter(selector);
    boolean showLocal =
        filter.type() != null || filter.exact() != null || !filter.sources().isEmpty();
    String separator = "[\n";
    for (TableWalk walk = new TableWalk(filter); !walk.isDone() && exchange.isOpen(); ) {
      StringBuilder text = new StringBuilder();
      for (RouteState route : loop.call(() -> routing.queries().next(walk))) {
        StoredRoute entry = route.entry();
        boolean ownAddress =
            entry.source() == Source.CONNECTED && entry.attributes().type() == RouteType.LOCAL;
        if (entry.hidden() || (ownAddress && !showLocal)) {
          continue;
        }
        if (selector.json()) {
          text.append(separator).append(Json.write(RouteView.of(route)));
          separator = ",\n";
        } else {
          text.append(RouteView.line(route)).append('\n');
        }
      }
      if (selector.json() && walk.isDone()) {
        text.append(separator.startsWith("[") ? "[]\n" : "\n]\n");
      }
      if (!text.isEmpty()) {
        exchange.send(text.toString().getBytes(UTF_8));
      }
    }
  }

  private RouteCalls.Explanation get(RouteCalls.Selector selector) {
    Selectors.Probe probe = Selectors.probe(selector);
    loop.call(routing::settled).join();
    RouteCalls.Explanation routed =
        loop.call(() ->
            RouteExplainer.explain(routing.queries(), tableOf(probe), probe.flow(), probe.port()));
    return filtering.apply(selector, routed);
  }

  private int tableOf(Selectors.Probe probe) {
    if (probe.table() != null) {
      return probe.table();
    }
    return probe.port() == null
        ? TableIds.MAIN
        : NextHopHandlers.port(routing, probe.port()).table();
  }
}
