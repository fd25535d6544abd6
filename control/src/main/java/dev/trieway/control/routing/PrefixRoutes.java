package dev.trieway.control.routing;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteSpec;
import dev.trieway.control.routing.nexthop.NextHops;
import dev.trieway.fib.Family;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A working copy of the routes of one prefix, best first. It defines what each {@link Change} and
 * each command does to them.
 *
 * <p>To a command, the routes of the config and of the admin socket are one kind: either can be
 * replaced or deleted. A route of the config is then hidden, and stays so until the config drops or
 * changes it.
 */
final class PrefixRoutes {
  private static final int MAX_ROUTES = 1024;

  final TablePrefix place;
  final List<StoredRoute> before;
  final List<StoredRoute> routes;

  /** What commands or the config have done. A replaced route counts as both. */
  int added;

  int removed;
  boolean forgetsHidden;

  PrefixRoutes(TablePrefix place, List<StoredRoute> before) {
    this.place = place;
    this.before = before;
    routes = new ArrayList<>(before);
  }

  /** Makes a source's change, and returns false if it is ambiguous. */
  boolean apply(Change.Op op, StoredRoute route) {
    List<StoredRoute> sameKey = where(route::hasKeyOf);
    return switch (op) {
      case PUT -> put(route, sameKey);
      case PUT_UNLESS_HELD -> !where(route::hasOtherSender).isEmpty() || put(route, sameKey);
      case APPEND -> append(route);
      case DELETE -> sameKey.isEmpty() || routes.remove(sameKey.getFirst());
      case DELETE_EXACT -> deleteExact(route, sameKey);
      case LINUX_ADDED ->
          (sameKey.isEmpty() || (sameKey.size() == 1 && hasMembersOf(route, sameKey.getFirst())))
              ? put(route, sameKey)
              : sameKey.stream().anyMatch(route::forwardsAs);
      case LINUX_ADDED_FIRST -> sameKey.isEmpty() && put(route, sameKey);
      case LINUX_REPLACED -> sameKey.size() <= 1 && put(route, sameKey);
      case LINUX_REPLACED_BY_DEAD ->
          sameKey.isEmpty() || (sameKey.size() == 1 && routes.removeAll(sameKey));
    };
  }

  /** Carries out {@code route add}, {@code replace} or {@code del}, or returns why it cannot. */
  @Nullable String apply(RouteChange command, NextHops nextHops) {
    if (command.verb() == RouteChange.Verb.DELETE) {
      return delete(command.spec(), nextHops);
    }
    RouteAttributes route = command.route().attributes();
    if (command.verb() == RouteChange.Verb.ADD && !staticTies(route).isEmpty()) {
      return "the route exists: "
          + new Route(place.prefix(), staticTies(route).getFirst().attributes())
          + "; use 'replace', or another metric";
    }
    withdraw(route);
    routes.add(StoredRoute.ofStatic(Source.ADMIN, route));
    sort();
    added++;
    return null;
  }

  /** Removes what {@code route replace} with this route would, and no standby behind it. */
  void withdraw(RouteAttributes route) {
    staticTies(route).forEach(this::remove);
  }

  /** Removes one of the routes, or hides it if it is the config's. */
  void remove(StoredRoute route) {
    if (route.source() == Source.CONFIG) {
      routes.set(routes.indexOf(route), route.withHidden(true));
    } else {
      routes.remove(route);
    }
    removed += route.hidden() ? 0 : 1;
  }

  /** Makes these the config's routes, in this order. Those that were hidden stay hidden. */
  void setConfig(List<RouteAttributes> wanted) {
    routes.removeIf(route -> route.source() == Source.CONFIG);
    for (StoredRoute old : before) {
      if (old.source() == Source.CONFIG && !wanted.contains(old.attributes())) {
        removed++;
        forgetsHidden |= old.hidden();
      }
    }
    for (RouteAttributes attributes : wanted) {
      StoredRoute route = StoredRoute.ofStatic(Source.CONFIG, attributes);
      boolean hidden = before.contains(route.withHidden(true));
      added += hidden || before.contains(route) ? 0 : 1;
      routes.add(route.withHidden(hidden));
    }
    sort();
  }

  /** Makes these the only static routes. It has no limit, since it also undoes a change. */
  void setStatic(List<StoredRoute> wanted) {
    routes.removeIf(route -> route.source().isStatic());
    routes.addAll(wanted);
    routes.sort(StoredRoute.PREFERENCE);
  }

  private boolean put(StoredRoute route, List<StoredRoute> sameKey) {
    if (sameKey.isEmpty()) {
      routes.add(route);
    } else {
      int first = routes.indexOf(sameKey.getFirst());
      routes.set(first, route);
      routes.subList(first + 1, routes.size()).removeIf(route::isRouteOf);
    }
    sort();
    return true;
  }

  private boolean append(StoredRoute route) {
    if (where(old -> old.isRouteOf(route) && old.generation() == route.generation()).isEmpty()) {
      routes.removeIf(route::isRouteOf);
      routes.add(route);
    } else {
      routes.replaceAll(old -> old.isRouteOf(route) ? route : old);
    }
    sort();
    return true;
  }

  /** Linux treats the members of an IPv6 multipath route as routes of their own. */
  private boolean deleteExact(StoredRoute route, List<StoredRoute> sameKey) {
    for (StoredRoute old : sameKey) {
      if (route.forwardsAs(old)) {
        return routes.remove(old);
      }
    }
    if (sameKey.size() == 1 && isIpv6ViaGateways(route)) {
      RouteAttributes whole = sameKey.getFirst().attributes();
      List<NextHop> left = new ArrayList<>(whole.nextHops());
      if (left.removeIf(member -> hasMember(route, member)) && !left.isEmpty()) {
        // Linux reports no weight for a route of one next hop.
        List<NextHop> kept = left.size() == 1 ? List.of(left.getFirst().withWeight(1)) : left;
        return put(route.withAttributes(whole.withNextHops(kept)), sameKey);
      }
    }
    return sameKey.isEmpty();
  }

  private boolean hasMembersOf(StoredRoute route, StoredRoute old) {
    List<NextHop> members = old.attributes().nextHops();
    return isIpv6ViaGateways(route)
        && !members.isEmpty()
        && members.stream().allMatch(member -> hasMember(route, member));
  }

  private static boolean hasMember(StoredRoute route, NextHop member) {
    return route.attributes().nextHops().stream().anyMatch(member::matches);
  }

  private boolean isIpv6ViaGateways(StoredRoute route) {
    List<NextHop> nextHops = route.attributes().nextHops();
    return place.prefix().family() == Family.IPV6
        && !nextHops.isEmpty()
        && nextHops.getFirst().gateway() != null;
  }

  private @Nullable String delete(RouteSpec spec, NextHops nextHops) {
    Source owner = null;
    for (StoredRoute route : routes) {
      RouteAttributes inFull =
          nextHops.withPorts(route.attributes()).withDistance(route.distance());
      if (!route.hidden() && spec.matches(inFull)) {
        if (route.source().isStatic()) {
          remove(route);
          return null;
        }
        owner = route.source();
      }
    }
    return owner == null
        ? "no such route: " + spec.route()
        : spec.route() + " comes from the source '" + owner + "', and must be removed there";
  }

  private List<StoredRoute> staticTies(RouteAttributes attributes) {
    StoredRoute route = StoredRoute.ofStatic(Source.ADMIN, attributes);
    return where(old -> old.source().isStatic() && !old.hidden() && old.ties(route));
  }

  private List<StoredRoute> where(Predicate<StoredRoute> test) {
    return routes.isEmpty() ? List.of() : routes.stream().filter(test).toList();
  }

  private void sort() {
    if (routes.size() > MAX_ROUTES) {
      throw new RouteException(place.prefix() + " has more than " + MAX_ROUTES + " routes");
    }
    routes.sort(StoredRoute.PREFERENCE);
  }
}
