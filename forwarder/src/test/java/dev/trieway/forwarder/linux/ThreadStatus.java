package dev.trieway.forwarder.linux;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** What Linux says of one of this process's threads. */
final class ThreadStatus {
  private ThreadStatus() {}

  static String field(int thread, String name) {
    try {
      return Files.readAllLines(Path.of("/proc/self/task/" + thread + "/status")).stream()
          .filter(line -> line.startsWith(name + ":"))
          .map(line -> line.substring(name.length() + 1).strip())
          .findFirst()
          .orElseThrow();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
