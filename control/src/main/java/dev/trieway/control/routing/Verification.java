package dev.trieway.control.routing;

import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.BooleanSupplier;

/**
 * Checks one family of one table. The control thread runs it in slices, and routes may change
 * between them.
 */
public final class Verification implements BooleanSupplier {
  private static final int SLICE = 1024;
  private static final int MOST_FAULTS = 10;

  private final RouteTables tables;
  private final FamilyTable table;
  private final Walk walk;
  private final List<String> faults = new ArrayList<>();

  Verification(RouteTables tables, int tableId, Family family) {
    this.tables = tables;
    table = Objects.requireNonNull(tables.find(tableId, family));
    walk = new Walk(new RouteFilter(tableId, family, Set.of(), null, null, null, null));
  }

  /** Does a slice, and returns whether it was the last. */
  @Override
  public boolean getAsBoolean() {
    if (!tables.convergence.isSettled()) {
      return false;
    }
    if (!walk.isDone()) {
      walk.advance(tables, SLICE, (prefix, _) -> checkValue(prefix));
      return false;
    }
    long linked = table.sets().stream().mapToLong(set -> set.prefixes).sum();
    if (linked != table.fib.size()) {
      faults.add(table.fib.size() + " prefixes are held, and " + linked + " have routes");
    }
    faults.addAll(table.fib.verify());
    return true;
  }

  /** {@return the first few faults, after the last slice} */
  public List<String> faults() {
    return faults;
  }

  private void checkValue(Prefix prefix) {
    if (faults.size() < MOST_FAULTS && !table.hasRightValue(table.rib.exact(prefix), prefix)) {
      faults.add("the value of " + prefix + " does not follow from its routes");
    }
  }
}
