package dev.trieway.control.routing;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.control.routing.nexthop.GroupId;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * One source's changes inside {@link Routing#apply}. Forwarding sees only their net result.
 *
 * <p>A route's key is its source, table, prefix, tos and metric; for the operator's routes, the
 * distance too. Routes with one key are tried in their order, as in Linux.
 */
public final class Edit {
  /** The most routes of one prefix in one table. */
  public static final int MAX_ROUTES_PER_PREFIX = 1024;

  private static final int MAX_REMEMBERED = 1 << 14;

  private enum Mode {
    ADD,
    REPLACE,
    APPEND
  }

  private final Transaction transaction;
  private final Source source;
  private final int sourceDistance;

  /** The set of a prefix's only route. Loaders share attributes, so this saves most hashing. */
  private final IdentityHashMap<RouteAttributes, RouteSet> alone = new IdentityHashMap<>(2);

  Edit(Transaction transaction, Source source, int sourceDistance) {
    this.transaction = transaction;
    this.source = source;
    this.sourceDistance = sourceDistance;
  }

  /** Adds a route, or throws {@link RouteException} if one has its key. */
  public void add(Route route) {
    put(route, null, Mode.ADD);
  }

  /** Replaces the first route with the same key, or adds one. */
  public void replace(Route route) {
    put(route, null, Mode.REPLACE);
  }

  /** Like {@link #replace(Route)}, for a route whose next hops are in a group of its source. */
  public void replace(Route route, long groupId) {
    put(route, source.group(groupId), Mode.REPLACE);
  }

  /** Adds a route after those with its key. An equal route is only made fresh. */
  public void append(Route route) {
    put(route, null, Mode.APPEND);
  }

  /**
   * Deletes the first route with the same key, and with the same next hops if this names any.
   *
   * @return whether there was one
   */
  public boolean delete(Route route) {
    RouteAttributes wanted = route.attributes();
    StoredRoute key = entry(wanted, null, 0);
    for (StoredRoute entry : entries(wanted.table(), route.prefix())) {
      if (entry.hasKeyOf(key)
          && (wanted.nextHops().isEmpty()
              || wanted.nextHops().equals(entry.attributes().nextHops()))) {
        remove(route.prefix(), entry);
        return true;
      }
    }
    return false;
  }

  /** Deletes all of this source's routes of a prefix. */
  public void deleteAll(int table, Prefix prefix) {
    if (!get(table, prefix).isEmpty()) {
      update(table, prefix, entries -> entries.removeIf(entry -> entry.source() == source));
    }
  }

  /** Makes these the operator's only routes of a prefix. */
  void setStatic(int table, Prefix prefix, List<StoredRoute> routes) {
    update(
        table,
        prefix,
        entries -> {
          entries.removeIf(entry -> entry.source().isStatic());
          entries.addAll(routes);
          entries.sort(StoredRoute.PREFERENCE);
        });
  }

  /** {@return this source's routes of a prefix, best first} */
  public List<RouteAttributes> get(int table, Prefix prefix) {
    return entries(table, prefix).stream()
        .filter(entry -> entry.source() == source)
        .map(StoredRoute::attributes)
        .toList();
  }

  /** {@return every source's routes of a prefix, best first, the hidden ones included} */
  public List<StoredRoute> entries(int table, Prefix prefix) {
    return transaction.entries(table, prefix);
  }

  /** Removes one of the {@link #entries}. */
  public void remove(Prefix prefix, StoredRoute entry) {
    update(entry.attributes().table(), prefix, entries -> entries.remove(entry));
  }

  private void put(Route route, @Nullable GroupId group, Mode mode) {
    TableChange change = transaction.in(route.attributes().table(), route.prefix().family());
    int handle = change.hold(route.prefix());
    FamilyTable table = change.table();
    List<StoredRoute> old = table.setOf(handle).entries;
    boolean plain = old.isEmpty() && group == null;
    RouteSet set = plain ? alone.get(route.attributes()) : null;
    if (set == null || !set.table.equals(table)) {
      StoredRoute entry = entry(route.attributes(), group, table.generation(source));
      set = change.intern(old.isEmpty() ? List.of(entry) : with(old, entry, mode, route));
      if (plain && alone.size() < MAX_REMEMBERED) {
        alone.put(route.attributes(), set);
      }
    }
    change.stage(handle, set);
  }

  private static List<StoredRoute> with(
      List<StoredRoute> old, StoredRoute entry, Mode mode, Route route) {
    List<StoredRoute> entries = new ArrayList<>(old);
    int same = indexOf(old, entry::isRouteOf);
    int rival = indexOf(old, entry::hasKeyOf);
    if (mode == Mode.ADD && rival >= 0) {
      throw new RouteException(
          "the route exists: " + new Route(route.prefix(), old.get(rival).attributes()));
    }
    if (mode == Mode.REPLACE && rival >= 0) {
      entries.set(rival, entry);
      if (same > rival) {
        entries.remove(same);
      }
    } else if (same >= 0 && old.get(same).generation() == entry.generation()) {
      entries.set(same, entry);
    } else {
      if (same >= 0) {
        entries.remove(same);
      }
      entries.add(entry);
    }
    checkCount(route.prefix(), entries);
    entries.sort(StoredRoute.PREFERENCE);
    return entries;
  }

  static void checkCount(Prefix prefix, List<StoredRoute> entries) {
    if (entries.size() > MAX_ROUTES_PER_PREFIX) {
      throw new RouteException(prefix + " has more than " + MAX_ROUTES_PER_PREFIX + " routes");
    }
  }

  private static int indexOf(List<StoredRoute> entries, Predicate<StoredRoute> test) {
    for (int i = 0; i < entries.size(); i++) {
      if (test.test(entries.get(i))) {
        return i;
      }
    }
    return -1;
  }

  private void update(int table, Prefix prefix, Consumer<List<StoredRoute>> update) {
    TableChange change = transaction.in(table, prefix.family());
    int handle = change.hold(prefix);
    List<StoredRoute> entries = new ArrayList<>(change.table().setOf(handle).entries);
    update.accept(entries);
    change.stage(handle, change.intern(entries));
  }

  private StoredRoute entry(RouteAttributes attributes, @Nullable GroupId group, int generation) {
    return StoredRoute.of(source, sourceDistance, attributes, group, generation);
  }
}
