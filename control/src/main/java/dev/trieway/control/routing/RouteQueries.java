package dev.trieway.control.routing;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.control.routing.nexthop.Gateway;
import dev.trieway.control.routing.nexthop.NextHops;
import dev.trieway.control.routing.nexthop.Resolution;
import dev.trieway.control.routing.nexthop.RouteNextHops;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.fib.Prefix;
import dev.trieway.fib.Rib;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.table.Decision;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads the tables, on the thread that writes them. */
public final class RouteQueries {
  private static final int PAGE = 1024;

  private final RouteTables tables;
  private final NextHops nextHops;

  RouteQueries(RouteTables tables, NextHops nextHops) {
    this.tables = tables;
    this.nextHops = nextHops;
  }

  /** {@return a table's FIB, to be read only, or null if there is no such table} */
  public @Nullable Fib fib(int table, Family family) {
    FamilyTable found = tables.find(table, family);
    return found == null ? null : found.fib;
  }

  /** {@return the numbers of the tables, in order} */
  public List<Integer> tableIds() {
    return tables.all().stream().map(table -> table.id).distinct().toList();
  }

  /**
   * {@return a job that checks a table's values against its routes, and its trie against its RIB}
   */
  public Verification verification(int table, Family family) {
    return new Verification(tables, table, family);
  }

  /** {@return how many path lists the routes share} */
  public int pathLists() {
    return tables.pathLists.size();
  }

  /** {@return what the forwarder does with a flow, from the trie and the next-hop table alone} */
  public Decision decide(int table, Flow flow) {
    Fib fib = fib(table, flow.destination().family());
    return tables.forwarding.decide(
        fib == null ? Fib.NO_ROUTE : fib.lookup(flow.destination()), flow);
  }

  /** {@return every route that covers an address, in the order in which they are tried} */
  public List<RouteState> covering(int tableId, Address address) {
    FamilyTable table = tables.find(tableId, address.family());
    List<RouteState> found = new ArrayList<>();
    if (table == null) {
      return found;
    }
    for (int handle = table.rib.longestMatch(address);
        handle != Rib.NONE;
        handle = table.rib.parent(handle)) {
      for (StoredRoute entry : table.setOf(handle).entries) {
        if (!entry.hidden()) {
          found.add(
              candidate(
                  table,
                  table.rib.prefix(handle),
                  entry,
                  tables.pathLists.resolve(entry.nextHops())));
        }
      }
    }
    return found;
  }

  /** {@return the matches in a walk's next slice, hidden ones included} There may be none. */
  public List<RouteState> next(TableWalk walk) {
    List<RouteState> found = new ArrayList<>();
    Map<StoredRoute, Resolution> resolutions = new HashMap<>();
    Set<Source> sources = walk.filter.sources();
    walk.advance(
        tables,
        PAGE,
        (prefix, set) -> {
          for (StoredRoute entry : set.entries) {
            if (sources.isEmpty() || sources.contains(entry.source())) {
              Resolution resolution =
                  resolutions.computeIfAbsent(
                      entry, _ -> tables.pathLists.resolve(entry.nextHops()));
              found.add(candidate(set.table, prefix, entry, resolution));
            }
          }
        });
    found.removeIf(candidate -> !matches(walk.filter, candidate));
    return found;
  }

  /** {@return a job that finds every next hop and backup that a route names} */
  public NextHopUsage census() {
    return new NextHopUsage(tables, nextHops, this);
  }

  /**
   * {@return whether a flow's source passes the reverse-path check of the port that it comes in by}
   */
  public boolean passesReversePath(int table, String port, Flow flow) {
    Fib fib = fib(table, flow.source().family());
    return tables.forwarding.passesReversePath(
        fib == null ? Fib.NO_ROUTE : fib.lookup(flow.source()), flow, port);
  }

  /** {@return what a next hop would resolve to in a table} */
  public Resolution resolve(int table, NextHop nextHop) {
    return tables.pathLists.resolve(
        new RouteNextHops(RouteAttributes.to(nextHop).withTable(table), null));
  }

  /** {@return whether a gateway would lead anywhere, if every port and neighbour were up} */
  public boolean resolves(int table, Address gateway) {
    return tables
        .pathLists
        .resolveIfAllUp(
            new RouteNextHops(RouteAttributes.to(NextHop.via(gateway)).withTable(table), null))
        .isLive();
  }

  /** {@return the gateways that are worth probing, since some prefix has another path} */
  public Set<Gateway> gatewaysWithAlternatives() {
    return tables.chains.gatewaysWithAlternatives();
  }

  /**
   * {@return whether a source has a route to more than the ports' own networks} Those that discard
   * count only if asked for.
   */
  public boolean leadsBeyondLinks(Source source, boolean orDiscards) {
    return tables.all().stream()
        .flatMap(table -> table.sets().stream())
        .filter(set -> set.entries.stream().noneMatch(entry -> entry.source() == Source.CONNECTED))
        .flatMap(set -> set.entries.stream())
        .filter(entry -> entry.source() == source)
        .map(entry -> nextHops.writtenOut(entry.attributes(), entry.group()))
        .anyMatch(route ->
            !route.nextHops().isEmpty()
                || (orDiscards && route.type().discards() && route.refusal() == null));
  }

  /** {@return what a route would resolve to if all gateways answered} */
  public Resolution resolveIfAnswering(StoredRoute entry) {
    return tables.pathLists.resolveIfAnswering(entry.nextHops());
  }

  private RouteState candidate(
      FamilyTable table, Prefix prefix, StoredRoute entry, Resolution resolution) {
    RouteAttributes attributes = nextHops.writtenOut(entry.attributes(), entry.group());
    return new RouteState(prefix, entry, attributes, resolution, table.isStale(entry));
  }

  /** A route has the next hops that it names, and those that it resolves to at present. */
  private static boolean matches(RouteFilter filter, RouteState route) {
    NextHop pattern = filter.nextHop();
    if (filter.type() != null && filter.type() != route.attributes().type()) {
      return false;
    }
    return pattern == null
        || allNextHops(route.attributes()).anyMatch(hop -> hop.matches(pattern))
        || route.resolution().passes(pattern);
  }

  static Stream<NextHop> allNextHops(RouteAttributes route) {
    return Stream.concat(route.nextHops().stream(), Stream.ofNullable(route.backup()));
  }
}
