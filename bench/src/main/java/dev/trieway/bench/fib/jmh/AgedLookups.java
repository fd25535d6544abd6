package dev.trieway.bench.fib.jmh;

import dev.trieway.bench.table.Routes;
import dev.trieway.fib.Fib;
import dev.trieway.fib.FibOptions;

/** Batch lookups in a table that has been through the changes, or in a fresh build of it. */
public class AgedLookups extends BatchLookups {
  public static final int AGED = 0;
  public static final int FRESH = 1;

  private static final int LEAST_CHANGES = 2_000_000;

  @Override
  Subject load(int variant, FibOptions options, Routes table, Routes changeList) {
    Subject aged = super.load(variant, options, table, changeList);
    for (int done = 0; done < LEAST_CHANGES; done += changeList.size()) {
      aged.putEach(changeList);
    }
    if (variant == AGED) {
      return aged;
    }
    Subject fresh = Subject.create(family, options);
    try (Fib routes = aged.fib()) {
      Fib fib = fresh.fib();
      fib.batch(() -> routes.dump(Fib.Order.ADDRESS).forEach(e -> fib.put(e.prefix(), e.value())));
    }
    return fresh;
  }
}
