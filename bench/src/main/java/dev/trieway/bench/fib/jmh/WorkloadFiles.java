package dev.trieway.bench.fib.jmh;

import java.nio.file.Path;

/** The files of a case, which every side reads. */
public record WorkloadFiles(Path folder) {
  public Path routes() {
    return folder.resolve("routes");
  }

  public Path keys() {
    return folder.resolve("keys");
  }

  public Path changes() {
    return folder.resolve("changes");
  }
}
