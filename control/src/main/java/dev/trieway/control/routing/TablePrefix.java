package dev.trieway.control.routing;

import dev.trieway.config.route.Route;
import dev.trieway.fib.Prefix;

/** A prefix of one routing table. The order is that of a {@link TableWalk}. */
public record TablePrefix(int table, Prefix prefix) implements Comparable<TablePrefix> {
  public static TablePrefix of(Route route) {
    return new TablePrefix(route.attributes().table(), route.prefix());
  }

  @Override
  public int compareTo(TablePrefix other) {
    return table != other.table
        ? Integer.compareUnsigned(table, other.table)
        : prefix.compareTo(other.prefix);
  }
}
