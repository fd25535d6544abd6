package dev.trieway.bench.fib;

import dev.trieway.bench.fib.jmh.WorkloadFiles;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.file.Path;

/** The table, changes and keys of a case, written to the files that every side reads. */
record FibWorkload(WorkloadFiles files, RouteArray table, RouteArray changes, Keys keys) {
  /** For a case that times lookups, of so many megabytes of keys. */
  static FibWorkload timed(
      Scope scope, RouteArray table, RouteArray changes, Keys.Kind kind, int megabytes)
      throws IOException {
    int count = megabytes * ((1 << 20) / (table.family() == Family.IPV4 ? 4 : 16));
    return write(scope.folder(), table, changes, Keys.draw(kind, table, count));
  }

  /** For a case that uses keys only to check the table. They lie in the changed routes, if any. */
  static FibWorkload checkedOnly(Scope scope, RouteArray table, RouteArray changes)
      throws IOException {
    Keys keys =
        Keys.draw(Keys.Kind.ROUTED, changes.size() > 0 ? changes : table, AnswerChecker.MODEL_KEYS);
    return write(scope.folder(), table, changes, keys);
  }

  private static FibWorkload write(Path folder, RouteArray table, RouteArray changes, Keys keys)
      throws IOException {
    WorkloadFiles files = new WorkloadFiles(folder);
    table.write(files.routes());
    changes.write(files.changes());
    keys.write(files.keys());
    return new FibWorkload(files, table, changes, keys);
  }
}
