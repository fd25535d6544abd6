package dev.trieway.bench.run;

import dev.trieway.bench.table.RouteArray;
import dev.trieway.bench.table.Tables;
import dev.trieway.fib.Family;
import java.nio.file.Path;

/**
 * What the cases of one run share.
 *
 * @param folder for files that outlive a case, such as compiled peers
 */
public record BenchSession(Tables tables, Path folder, Pace pace) {
  /** Returns one family of the full table, and skips the case if that is empty. */
  public RouteArray table(Family family) throws Unavailable {
    RouteArray table = tables.full(family);
    if (table.size() == 0) {
      throw new Unavailable(family.toString(), "the table has no such routes");
    }
    return table;
  }
}
