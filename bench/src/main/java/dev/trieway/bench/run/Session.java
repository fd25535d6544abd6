package dev.trieway.bench.run;

import dev.trieway.bench.table.Routes;
import dev.trieway.bench.table.Tables;
import dev.trieway.fib.Family;
import java.nio.file.Path;

/**
 * What the cases of one run share.
 *
 * @param folder for files that outlive a case, such as compiled peers
 */
public record Session(Tables tables, Path folder, Pace pace) {
  /** One family of the full table, for a case that cannot do without it. */
  public Routes table(Family family) throws Unavailable {
    Routes table = tables.full(family);
    if (table.size() == 0) {
      throw new Unavailable(family.toString(), "the table has no such routes");
    }
    return table;
  }
}
