package dev.trieway.control.admin.handler;

import dev.trieway.config.problem.Suggestions;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.Keywords;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.RouteType;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.admin.handler.RouteCalls.NextHopView;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.control.routing.NextHopUsage;
import dev.trieway.control.routing.NextHopUsage.Use;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.StaticRoutes;
import dev.trieway.control.routing.nexthop.Gateway;
import dev.trieway.control.routing.nexthop.Neighbor;
import dev.trieway.control.routing.nexthop.Resolution;
import dev.trieway.control.routing.nexthop.RoutedPort;
import dev.trieway.fib.Address;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.table.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The router's side of {@code nexthop}. */
record NextHopHandlers(Routing routing, ControlLoop loop, StaticRoutes statics) {
  private static final Comparator<NextHopView> ORDER =
      Comparator.comparingLong(NextHopView::table)
          .thenComparing(NextHopView::gateway, Comparator.nullsFirst(Comparator.naturalOrder()))
          .thenComparing(NextHopView::dev, Comparator.nullsFirst(Comparator.naturalOrder()));

  /** Control thread only. */
  static RoutedPort port(Routing routing, String name) {
    Map<String, RoutedPort> ports = routing.nextHops().ports();
    RoutedPort port = ports.get(name);
    if (port == null) {
      throw Failure.badInput(
          "there is no port " + Terminal.quote(name) + Suggestions.hint(name, ports.keySet()));
    }
    return port;
  }

  RouteCalls.NextHopSet set(RouteCalls.NextHopState request, String user) {
    NextHop name = name(request.words());
    loop.await(() -> check(name));
    long before = routesThrough(name);
    statics.setNextHopUp(name, request.up());
    Log.info(user + ": nexthop " + (request.up() ? "up " : "down ") + name);
    long routes = Math.max(before, routesThrough(name));
    return loop.call(() -> {
      List<String> warnings = new ArrayList<>();
      if (!request.up() && routes == 0) {
        warnings.add("no route uses " + name + " now; it is down for those to come");
      }
      for (NextHop down : routing.nextHops().setDown()) {
        if (request.up() && name.matches(down)) {
          warnings.add("it stays down until 'trieway nexthop up " + down + "'");
        }
      }
      return new RouteCalls.NextHopSet(name.toString(), request.up(), routes, warnings);
    });
  }

  /** A lone word that is no address is a port. */
  private static NextHop name(List<String> words) {
    boolean lonePort =
        words.size() == 1
            && !RouteGrammar.looksLikeAddress(words.getFirst())
            && !Keywords.isKeyword(words.getFirst());
    NextHop typed = lonePort ? NextHop.ofDev(words.getFirst()) : RouteGrammar.parseNextHop(words);
    return NextHop.of(typed.gateway(), typed.dev());
  }

  private void check(NextHop name) {
    if (name.dev() != null
        && routing.nextHops().setDown().stream().noneMatch(down -> down.matches(name))) {
      port(routing, name.dev());
    }
  }

  private List<Use> uses() {
    NextHopUsage census = loop.call(() -> routing.queries().census());
    loop.awaitSlices(census);
    return census.uses();
  }

  private long routesThrough(NextHop name) {
    return uses().stream()
        .filter(use -> use.nextHop().matches(name) || use.resolution().passes(name))
        .mapToLong(Use::routes)
        .sum();
  }

  List<NextHopView> views() {
    Map<Gateway, MacAddress> macs = new HashMap<>();
    for (Neighbor neighbor : loop.call(() -> routing.nextHops().neighbors())) {
      macs.put(new Gateway(neighbor.port(), neighbor.address()), neighbor.mac());
    }
    List<Use> uses = new ArrayList<>(uses());
    for (NextHop down : loop.call(() -> routing.nextHops().setDown())) {
      if (uses.stream().noneMatch(use -> use.nextHop().equals(down))) {
        Resolution resolution = loop.call(() -> routing.queries().resolve(TableIds.MAIN, down));
        uses.add(new Use(TableIds.MAIN, down, 0, resolution));
      }
    }
    return uses.stream().map(use -> view(use, macs)).sorted(ORDER).toList();
  }

  private static NextHopView view(Use use, Map<Gateway, MacAddress> macs) {
    List<Path> live =
        use.resolution() instanceof Resolution.Paths paths ? paths.paths() : List.of();
    Address gateway = live.size() == 1 ? live.getFirst().gateway() : null;
    MacAddress mac =
        gateway == null ? null : macs.get(new Gateway(live.getFirst().port(), gateway));

    return new NextHopView(
        use.nextHop().gateway(),
        use.nextHop().dev(),
        Integer.toUnsignedLong(use.table()),
        use.routes(),
        use.resolution().isLive() ? "up" : "down",
        switch (use.resolution()) {
          case Resolution.Dead(String reason) -> reason;
          case Resolution.Ends(RouteType type) -> "resolves to a route of type " + type;
          case Resolution.Paths _ -> null;
        },
        RouteView.hops(live, live.stream().mapToInt(Path::weight).min().orElse(1)),
        mac == null ? null : mac.toString());
  }
}
