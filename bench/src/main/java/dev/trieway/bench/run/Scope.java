package dev.trieway.bench.run;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.Deque;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.stream.Stream;

/**
 * Owns processes, files and settings of the machine, and releases them in reverse order. A shutdown
 * hook may close it while the main thread does.
 */
public final class Scope implements AutoCloseable {
  private final Deque<AutoCloseable> owned = new ConcurrentLinkedDeque<>();

  public <T extends AutoCloseable> T own(T resource) {
    owned.push(resource);
    return resource;
  }

  /** A scope that ends with this one at the latest. */
  public Scope inner() {
    return own(new Scope());
  }

  /** A private folder, with a path short enough for Unix sockets. */
  public Path folder() throws IOException {
    Path folder = Files.createTempDirectory("trieway-bench-");
    owned.push(() -> deleteTree(folder));
    return folder;
  }

  @Override
  public synchronized void close() {
    for (AutoCloseable next = owned.poll(); next != null; next = owned.poll()) {
      try {
        next.close();
      } catch (Exception e) {
        System.err.println("trieway: could not clean up: " + e);
      }
    }
  }

  private static void deleteTree(Path folder) throws IOException {
    try (Stream<Path> paths = Files.walk(folder)) {
      for (Path path : paths.sorted(Comparator.reverseOrder()).toList()) {
        Files.deleteIfExists(path);
      }
    }
  }
}
