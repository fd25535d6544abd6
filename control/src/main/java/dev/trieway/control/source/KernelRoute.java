package dev.trieway.control.source;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.control.routing.Edit;
import dev.trieway.control.routing.Source;
import dev.trieway.control.routing.StoredRoute;
import dev.trieway.control.routing.nexthop.GroupId;
import dev.trieway.fib.Family;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/**
 * One of the kernel's routes, and what its news does to our copy. Runs on the control thread.
 *
 * <p>Linux may hold several routes with one prefix, tos and metric, and it treats the members of an
 * IPv6 multipath route as routes of their own. News may also be older than the last dump. Where
 * that leaves any doubt about the result, a method returns false, and the tables are dumped again.
 *
 * @param nexthopId the next-hop object that it names, or 0
 */
record KernelRoute(Route route, int nexthopId) {
  void replace(Edit edit) {
    if (nexthopId == 0) {
      edit.replace(route);
    } else {
      edit.replace(route, Integer.toUnsignedLong(nexthopId));
    }
  }

  /** Linux has added the route, or with {@code replaced} put it in the place of another. */
  boolean added(Edit edit, boolean replaced) {
    List<StoredRoute> rivals = rivals(edit);
    if (rivals.isEmpty()
        || (rivals.size() == 1 && (replaced || gainsMembersOver(rivals.getFirst())))) {
      replace(edit);
      return true;
    }
    return !replaced && rivals.stream().anyMatch(this::is);
  }

  /** Linux has deleted the route, or these members of an IPv6 multipath route. */
  boolean deleted(Edit edit) {
    List<StoredRoute> rivals = rivals(edit);
    for (StoredRoute rival : rivals) {
      if (is(rival)) {
        edit.remove(route.prefix(), rival);
        return true;
      }
    }
    if (rivals.size() == 1 && isIpv6ViaGateways()) {
      RouteAttributes whole = rivals.getFirst().attributes();
      List<NextHop> left = new ArrayList<>(whole.nextHops());
      if (left.removeIf(member -> nextHops().stream().anyMatch(member::matches))
          && !left.isEmpty()) {
        // Linux reports no weight for a route of one next hop.
        List<NextHop> kept = left.size() == 1 ? List.of(left.getFirst().withWeight(1)) : left;
        edit.replace(new Route(route.prefix(), whole.withNextHops(kept)));
        return true;
      }
    }
    return rivals.isEmpty();
  }

  /** Linux has put a dead route in the place of one with this key. */
  boolean superseded(Edit edit) {
    List<StoredRoute> rivals = rivals(edit);
    if (rivals.size() == 1) {
      edit.remove(route.prefix(), rivals.getFirst());
    }
    return rivals.size() <= 1;
  }

  /** Whether our copy has no route with its key. */
  boolean isAlone(Edit edit) {
    return rivals(edit).isEmpty();
  }

  private List<StoredRoute> rivals(Edit edit) {
    RouteAttributes own = route.attributes();
    List<StoredRoute> entries = edit.entries(own.table(), route.prefix());
    return entries.isEmpty()
        ? entries
        : entries.stream()
            .filter(entry -> entry.source() == Source.KERNEL)
            .filter(entry -> entry.attributes().tos() == own.tos())
            .filter(entry -> entry.attributes().metric() == own.metric())
            .toList();
  }

  private boolean is(StoredRoute entry) {
    GroupId group = nexthopId == 0 ? null : Source.KERNEL.group(Integer.toUnsignedLong(nexthopId));
    List<NextHop> theirs = entry.attributes().nextHops();
    return Objects.equals(entry.group(), group)
        && entry.attributes().type() == route.attributes().type()
        && theirs.size() == nextHops().size()
        && theirs.containsAll(nextHops());
  }

  private boolean gainsMembersOver(StoredRoute entry) {
    List<NextHop> theirs = entry.attributes().nextHops();
    return isIpv6ViaGateways()
        && !theirs.isEmpty()
        && theirs.stream().allMatch(old -> nextHops().stream().anyMatch(old::matches));
  }

  private boolean isIpv6ViaGateways() {
    return route.prefix().family() == Family.IPV6
        && !nextHops().isEmpty()
        && nextHops().getFirst().gateway() != null;
  }

  private List<NextHop> nextHops() {
    return route.attributes().nextHops();
  }
}
