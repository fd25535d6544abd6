package dev.trieway.control.routing;

import dev.trieway.control.routing.nexthop.BrokenTables;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Changes to any tables, of which all take effect or none. */
final class Transaction {
  private final RouteTables tables;
  private final Map<FamilyTable, TableChange> changes = new LinkedHashMap<>();
  private @Nullable TableChange latest;

  private final boolean undoable;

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
        BrokenTables.unless(() -> changes.forEach(TableChange::rollBack));
      }
      throw refused;
    }
    BrokenTables.unless(() -> changes.forEach(TableChange::commit));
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

  /** {@return a prefix's routes, with what is staged} */
  List<StoredRoute> entries(int tableId, Prefix prefix) {
    return tables.entries(tableId, prefix);
  }
}
