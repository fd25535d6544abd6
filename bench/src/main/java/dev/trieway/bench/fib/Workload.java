package dev.trieway.bench.fib;

import dev.trieway.bench.fib.jmh.Inputs;
import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.Routes;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** The table, changes and keys of a case, written to the files that every side reads. */
record Workload(Inputs files, Routes table, Routes changes, Keys keys, @Nullable Path release) {
  static Workload write(
      Path folder, Routes table, Routes changes, Keys keys, @Nullable Path release)
      throws IOException {
    Inputs files = new Inputs(folder);
    table.write(files.routes());
    changes.write(files.changes());
    keys.write(files.keys());
    return new Workload(files, table, changes, keys, release);
  }
}
