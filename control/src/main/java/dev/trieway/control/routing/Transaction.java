package dev.trieway.control.routing;

import dev.trieway.config.route.RouteAttributes;
import dev.trieway.control.routing.nexthop.BrokenTables;
import dev.trieway.fib.Family;
import java.util.Collection;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Changes to any tables, of which all take effect or none. */
final class Transaction {
  private static final int MAX_REMEMBERED = 1 << 14;

  private final RouteTables tables;
  private final Map<FamilyTable, TableChange> changes = new LinkedHashMap<>();
  private @Nullable TableChange latest;

  private final boolean undoable;

  /**
   * Loaders share attributes among routes, so this saves most hashing. It holds for one source, and
   * {@link #apply} is called for only one in each transaction.
   */
  private final IdentityHashMap<RouteAttributes, RouteSet> setsOfOneRoute =
      new IdentityHashMap<>(2);

  private Transaction(RouteTables tables, boolean undoable) {
    this.undoable = undoable;
    this.tables = tables;
  }

  /**
   * Runs the body, and undoes what it did if it throws or a table is full. After an {@link Error},
   * the tables must not be used.
   */
  static void run(RouteTables tables, Consumer<Transaction> body) {
    run(tables, true, body);
  }

  /** Unless it is {@code undoable}, the tables can only be closed after a failure. */
  static void run(RouteTables tables, boolean undoable, Consumer<Transaction> body) {
    Transaction transaction = new Transaction(tables, undoable);
    Collection<TableChange> changes = transaction.changes.values();
    try {
      body.accept(transaction);
      changes.forEach(TableChange::publishAdditions);
      changes.forEach(TableChange::publishRemovals);
    } catch (RuntimeException refused) {
      if (undoable) {
        BrokenTables.mustSucceed(() -> changes.forEach(TableChange::rollBack));
      }
      throw refused;
    }
    BrokenTables.mustSucceed(() -> changes.forEach(TableChange::commit));
    tables.pathLists.followRoutes();
  }

  TableChange in(int table, Family family) {
    if (latest == null || latest.table().id != table || latest.table().family != family) {
      latest =
          changes.computeIfAbsent(
              tables.findOrCreate(table, family),
              found -> new TableChange(found, tables, undoable));
    }
    return latest;
  }

  /** Stages a source's change, and returns false if it is ambiguous. */
  boolean apply(Source source, int sourceDistance, Change change) {
    RouteAttributes attributes = change.route().attributes();
    TablePrefix place = TablePrefix.of(change.route());
    if (change.op().deletes() && tables.entries(place).isEmpty()) {
      return true;
    }
    TableChange staged = in(place.table(), place.prefix().family());
    FamilyTable table = staged.table();
    int handle = staged.hold(place.prefix());
    List<StoredRoute> old = table.setOf(handle).entries;
    boolean alone = old.isEmpty() && change.group() == null;
    RouteSet set = alone ? setsOfOneRoute.get(attributes) : null;
    boolean certain = true;
    if (set == null || !set.table.equals(table)) {
      PrefixRoutes routes = new PrefixRoutes(place, old);
      certain =
          routes.apply(
              change.op(),
              StoredRoute.of(
                  source, sourceDistance, attributes, change.group(), table.generation(source)));
      set = staged.intern(routes.routes);
      if (alone && setsOfOneRoute.size() < MAX_REMEMBERED) {
        setsOfOneRoute.put(attributes, set);
      }
    }
    staged.stage(handle, set);
    return certain;
  }

  /** Stages these as the only static routes of a prefix. */
  void setStatic(TablePrefix place, List<StoredRoute> wanted) {
    update(place, routes -> routes.setStatic(wanted));
  }

  /** Stages what {@link PrefixRoutes#remove} does, and returns whether the route was there. */
  boolean remove(TablePrefix place, StoredRoute route) {
    boolean there = tables.entries(place).contains(route);
    if (there) {
      update(place, routes -> routes.remove(route));
    }
    return there;
  }

  private void update(TablePrefix place, Consumer<PrefixRoutes> update) {
    TableChange staged = in(place.table(), place.prefix().family());
    int handle = staged.hold(place.prefix());
    PrefixRoutes routes = new PrefixRoutes(place, staged.table().setOf(handle).entries);
    update.accept(routes);
    staged.stage(handle, staged.intern(routes.routes));
  }
}
