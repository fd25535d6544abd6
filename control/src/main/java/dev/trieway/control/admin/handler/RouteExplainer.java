package dev.trieway.control.admin.handler;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.route.TableIds;
import dev.trieway.control.admin.handler.RouteCalls.Explanation;
import dev.trieway.control.admin.handler.RouteCalls.Loser;
import dev.trieway.control.routing.RouteQueries;
import dev.trieway.control.routing.RouteState;
import dev.trieway.control.routing.nexthop.Resolution;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.Decision;
import dev.trieway.forwarder.table.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * Answers {@code route get}. The action and the path come from the trie and the next-hop table,
 * through the forwarder's own code; only the reasons come from the routes.
 */
final class RouteExplainer {
  private RouteExplainer() {}

  static Explanation explain(RouteQueries queries, int table, Flow flow, @Nullable String ingress) {
    List<RouteState> candidates = queries.covering(table, flow.destination());
    Decision decision = queries.decide(table, flow);
    List<RouteState> matching =
        candidates.stream().filter(route -> route.entry().matches(flow.dscp())).toList();
    RouteState first =
        matching.stream().filter(route -> route.resolution().isLive()).findFirst().orElse(null);
    boolean isLastResort =
        decision.path() != null
            && (first == null || !(first.resolution() instanceof Resolution.Paths));
    RouteState winner =
        !isLastResort
            ? first
            : matching.stream()
                .filter(route -> queries.resolveIfAnswering(route.entry()).isLive())
                .findFirst()
                .orElse(first);
    List<Loser> lost = new ArrayList<>();
    for (RouteState route : candidates) {
      if (!route.equals(winner)) {
        lost.add(new Loser(RouteView.of(route), whyLost(route, winner, flow.dscp())));
      }
    }
    boolean hasSource = flow.source().high() != 0 || flow.source().low() != 0;
    if (ingress != null
        && hasSource
        && !Action.Terminal.LOCAL.equals(decision.action())
        && !queries.passesReversePath(table, ingress, flow)) {
      return new Explanation(
          flow.destination(),
          Integer.toUnsignedLong(table),
          flow.dscp(),
          DropReason.REVERSE_PATH.label(),
          null,
          null,
          null,
          null,
          null,
          "the route back to " + flow.source() + " fails the rp_filter of port " + ingress,
          List.of(),
          List.of(),
          null,
          List.of());
    }
    Path path = decision.path();
    return new Explanation(
        flow.destination(),
        Integer.toUnsignedLong(table),
        flow.dscp(),
        winner == null && decision.path() == null ? "no_route" : action(decision),
        winner == null ? null : winner.prefix(),
        path == null ? null : path.gateway(),
        path == null ? null : path.port(),
        decision.neighbor() == null ? null : decision.neighbor().toString(),
        winner == null ? null : RouteView.of(winner),
        winner == null
            ? whyNone(candidates, table)
            : isLastResort
                ? "its gateway does not answer, but no other path lives"
                : whyWon(winner, candidates, flow.dscp()),
        decision.action() instanceof Action.Forward(List<Path> paths, int _)
            ? RouteView.hops(paths, 1)
            : List.of(),
        lost,
        null,
        List.of());
  }

  private static String action(Decision decision) {
    return switch (decision.action()) {
      case null -> "no_route";
      case Action.Terminal terminal -> terminal.name().toLowerCase(Locale.ROOT);
      default -> decision.path() == null ? "no_next_hop" : "forward";
    };
  }

  private static String whyNone(List<RouteState> candidates, int table) {
    return candidates.isEmpty()
        ? "no route of table " + TableIds.name(table) + " covers it"
        : "every route that covers it is dead or selects another tos";
  }

  private static String whyWon(RouteState winner, List<RouteState> candidates, int dscp) {
    int rank = candidates.indexOf(winner);
    String why =
        candidates.stream()
            .skip(rank + 1L)
            .filter(route -> route.entry().matches(dscp) && route.resolution().isLive())
            .findFirst()
            .map(second -> Criterion.between(winner, second).won)
            .orElse(
                candidates.size() == 1 ? "the only route that covers it" : "the only live match");
    if (winner.attributes().refusal() != null) {
      return why + "; it was refused, since " + winner.attributes().refusal();
    }
    boolean onBackup = winner.resolution() instanceof Resolution.Paths paths && paths.viaBackup();
    return onBackup ? why + "; its next hops are dead, so its backup forwards" : why;
  }

  private static String whyLost(RouteState route, @Nullable RouteState winner, int dscp) {
    if (!route.entry().matches(dscp)) {
      return "only for DSCP " + (route.attributes().tos() >> 2);
    }
    return route.resolution() instanceof Resolution.Dead(String reason)
        ? "dead: " + reason
        : Criterion.between(requireNonNull(winner), route).lost;
  }

  private enum Criterion {
    LENGTH("the longest live match", "shorter prefix"),
    TOS("its tos matches", "no tos"),
    DISTANCE("the lowest distance", "higher distance"),
    METRIC("the lowest metric", "higher metric"),
    ORDER("the first of equal routes", "equal, but later");

    final String won;
    final String lost;

    Criterion(String won, String lost) {
      this.won = won;
      this.lost = lost;
    }

    static Criterion between(RouteState winner, RouteState loser) {
      if (winner.prefix().length() != loser.prefix().length()) {
        return LENGTH;
      }
      if (winner.attributes().tos() != loser.attributes().tos()) {
        return TOS;
      }
      if (winner.entry().distance() != loser.entry().distance()) {
        return DISTANCE;
      }
      return winner.attributes().metric() != loser.attributes().metric() ? METRIC : ORDER;
    }
  }
}
