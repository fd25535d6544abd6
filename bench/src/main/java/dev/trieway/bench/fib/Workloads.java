package dev.trieway.bench.fib;

import dev.trieway.bench.run.Scope;
import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.Routes;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * Makes the workloads of a run.
 *
 * @param keyMegabytes the size of a set of keys whose lookups are timed
 * @param release the jar of an earlier library, to race against
 */
record Workloads(int keyMegabytes, @Nullable Path release) {
  Workload timedLookups(Scope scope, Routes table, Routes changes, Keys.Kind kind)
      throws IOException {
    int count = keyMegabytes * ((1 << 20) / (table.family() == Family.IPV4 ? 4 : 16));
    return Workload.write(scope.folder(), table, changes, Keys.draw(kind, table, count), release);
  }

  Workload timedLookups(Scope scope, Routes table, Keys.Kind kind) throws IOException {
    return timedLookups(scope, table, new Routes(table.family()), kind);
  }

  /** For a case that uses keys only to check the table. They lie in what changes, if any does. */
  Workload checkedOnly(Scope scope, Routes table, Routes changes) throws IOException {
    Keys keys =
        Keys.draw(Keys.Kind.ROUTED, changes.size() > 0 ? changes : table, Referee.MODEL_KEYS);
    return Workload.write(scope.folder(), table, changes, keys, release);
  }
}
