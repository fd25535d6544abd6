package dev.trieway.bench.run;

import dev.trieway.forwarder.linux.Cpus;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;

/** What Linux says about this machine and its processes. */
public final class ProcFiles {
  private ProcFiles() {}

  static String describe() throws IOException {
    return "%d CPUs (%s), Linux %s, Java %s"
        .formatted(
            Cpus.allowed().size(),
            field(Path.of("/proc/cpuinfo"), "model name").orElse(System.getProperty("os.arch")),
            System.getProperty("os.version"),
            Runtime.version());
  }

  /** The first number of a {@code NAME: VALUE} line in a file under /proc. */
  public static long number(Path file, String name) throws IOException {
    String value = field(file, name).orElseThrow(() -> new IOException(file + " has no " + name));
    return Long.parseLong(value.split("\\s+", -1)[0]);
  }

  private static Optional<String> field(Path file, String name) throws IOException {
    return Files.readAllLines(file).stream()
        .map(line -> line.split(":", 2))
        .filter(parts -> parts.length == 2 && parts[0].strip().equals(name))
        .map(parts -> parts[1].strip())
        .findFirst();
  }
}
