package dev.trieway.control.routing;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.fib.shared.SharedTries;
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
  private final TableWalk walk;
  private final Prefix all;
  private Address reached;
  private final List<String> faults = new ArrayList<>();

  Verification(RouteTables tables, int tableId, Family family) {
    this.tables = tables;
    table = Objects.requireNonNull(tables.find(tableId, family));
    all = Prefix.all(family);
    reached = all.address();
    walk = new TableWalk(new RouteFilter(tableId, family, Set.of(), null, null, null, null));
  }

  /** Does a slice, and returns whether it was the last. */
  @Override
  public boolean getAsBoolean() {
    if (!tables.convergence.isSettled()) {
      return false;
    }
    Address from = reached;
    boolean done = walk.advance(tables, SLICE, (prefix, _) -> checkValue(prefix));
    if (done && from.equals(all.address()) && table.fib.size() <= SLICE) {
      faults.addAll(table.fib.verify());
    } else {
      faults.addAll(SharedTries.verify(table.fib, from, done ? all.last() : reached));
    }
    if (done && table.sets().stream().mapToLong(set -> set.prefixes).sum() != table.fib.size()) {
      faults.add("prefixes are held that have no routes");
    }
    return done || faults.size() >= MOST_FAULTS;
  }

  /** {@return the first few faults, after the last slice} */
  public List<String> faults() {
    return faults;
  }

  private void checkValue(Prefix prefix) {
    reached = prefix.address();
    if (faults.size() < MOST_FAULTS && !table.hasRightValue(table.rib.exact(prefix))) {
      faults.add("the value of " + prefix + " does not follow from its routes");
    }
  }
}
