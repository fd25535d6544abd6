package dev.trieway.control.routing;

import dev.trieway.fib.Prefix;
import dev.trieway.fib.Rib;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * A position in a walk over the tables, by table, family and address. Routes may change between its
 * slices: a prefix that stays is visited exactly once.
 */
public final class TableWalk {
  final RouteFilter filter;

  private long tableKey;
  private @Nullable Prefix after;
  private boolean done;

  public TableWalk(RouteFilter filter) {
    this.filter = filter;
  }

  public boolean isDone() {
    return done;
  }

  /** Visits at most {@code limit} prefixes, and returns whether the walk is done. */
  boolean advance(RouteTables tables, int limit, BiConsumer<Prefix, RouteSet> visitor) {
    int left = limit;
    while (left > 0 && !done) {
      FamilyTable table = tables.from(tableKey);
      if (table == null) {
        done = true;
        break;
      }
      tableKey = RouteTables.key(table.id, table.family);
      for (int handle = next(table); left > 0; handle = next(table)) {
        if (handle == Rib.NONE) {
          tableKey++;
          after = null;
          break;
        }
        RouteSet set = table.setOf(handle);
        after = table.rib.prefix(handle);
        visitor.accept(after, set);
        left -= set.entries.size();
      }
    }
    return done;
  }

  private int next(FamilyTable table) {
    Prefix under = filter.subtreeOf(table);
    if (under == null) {
      return Rib.NONE;
    }
    if (filter.exact() != null) {
      return after == null ? table.rib.exact(under) : Rib.NONE;
    }
    return table.rib.next(under, after);
  }
}
