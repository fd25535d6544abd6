package dev.trieway.config.file.sink;

import dev.trieway.config.input.InputLimits;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.PrintedRoute;
import dev.trieway.config.route.PrintedRoute.Preference;
import dev.trieway.config.route.Route;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Holds back the routes whose meaning depends on later ones: a {@code default} whose family is not
 * shown, and routes with a {@code pref}, which are sorted by it. Order matters only within a
 * prefix, so routes for other prefixes are not delayed.
 */
final class HeldRoutes {
  private record Held(PrintedRoute printed, Place place) {}

  private final Problems problems;
  private final RouteSink next;
  private final Comparator<Held> order;

  /** Default routes. They wait for an IPv4 route, or for the end. */
  private final List<Held> defaults = new ArrayList<>();

  /** Adjacent routes of one other prefix. */
  private final List<Held> samePrefix = new ArrayList<>();

  private boolean sawIpv4;
  private boolean sawIpv6WithPref;
  private boolean sawIpv6WithoutPref;
  private @Nullable Place firstAmbiguousDefault;

  HeldRoutes(Problems problems, boolean lastWins, RouteSink next) {
    this.problems = problems;
    this.next = next;
    Comparator<Held> bestFirst = Comparator.comparingInt(held -> held.printed.preference().rank());
    this.order = lastWins ? bestFirst.reversed() : bestFirst;
  }

  /** {@return whether the route is kept for later} If not, the caller must output it now. */
  boolean holdBack(PrintedRoute printed, Place place) {
    Prefix prefix = printed.route().prefix();
    boolean hasPref = printed.preference() != Preference.UNSTATED;
    if (!samePrefix.isEmpty() && !samePrefix.getFirst().printed.route().prefix().equals(prefix)) {
      release(samePrefix);
    }
    if (printed.familyIsUnknown()) {
      firstAmbiguousDefault = firstAmbiguousDefault == null ? place : firstAmbiguousDefault;
    } else if (prefix.family() == Family.IPV6) {
      sawIpv6WithPref |= hasPref;
      sawIpv6WithoutPref |= !hasPref;
    } else if (!sawIpv4) {
      sawIpv4 = true;
      release(defaults);
    }
    List<Held> queue = prefix.length() == 0 ? defaults : samePrefix;
    if (queue.isEmpty() && !hasPref && (sawIpv4 || !printed.familyIsUnknown())) {
      return false;
    }
    queue.add(new Held(printed, place));
    if (queue.size() == InputLimits.LOOKAHEAD_LINES) {
      release(queue);
    }
    return true;
  }

  /** Outputs every held route. Call it before a command that may act on one of them. */
  void release() {
    release(samePrefix);
    release(defaults);
  }

  void finish() {
    release();
    // A host that prints "pref" prints it on every IPv6 route.
    boolean doubtful = sawIpv4 ? sawIpv6WithoutPref : sawIpv6WithPref;
    if (firstAmbiguousDefault != null && doubtful) {
      problems.warn(
          firstAmbiguousDefault,
          "this 'default' may be of either family, and is taken for IPv4; write 0.0.0.0/0 or ::/0");
    }
  }

  private void release(List<Held> queue) {
    queue.sort(order);
    boolean ipv6 = sawIpv6WithoutPref && !sawIpv4 && !sawIpv6WithPref;
    for (Held held : queue) {
      Route route = held.printed.route();
      boolean becomesIpv6 = ipv6 && held.printed.familyIsUnknown();
      next.accept(
          becomesIpv6 ? new Route(Prefix.all(Family.IPV6), route.attributes()) : route, held.place);
    }
    queue.clear();
  }
}
