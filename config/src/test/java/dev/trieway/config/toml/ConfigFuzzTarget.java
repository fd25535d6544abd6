package dev.trieway.config.toml;

import dev.trieway.config.input.Encodings;
import dev.trieway.config.problem.Problems;
import java.nio.file.Path;

/** For Jazzer: any bytes give a config or an error, and never an exception. */
public final class ConfigFuzzTarget {
  private ConfigFuzzTarget() {}

  public static void fuzzerTestOneInput(byte[] bytes) {
    Problems problems = new Problems();
    Section top = TomlFile.parse("c", Encodings.decode(bytes, 0, bytes.length), problems);
    if (top != null) {
      ConfigLoader.read(top, Path.of("/c")).fib().options();
    } else if (!problems.hasErrors()) {
      throw new AssertionError("no config, and no error either");
    }
  }
}
