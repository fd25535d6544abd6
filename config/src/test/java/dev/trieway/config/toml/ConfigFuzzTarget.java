package dev.trieway.config.toml;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.config.Config;
import dev.trieway.config.problem.Problems;
import java.nio.file.Path;

/** For Jazzer: any bytes give a config or an error, and never an exception. */
public final class ConfigFuzzTarget {
  private ConfigFuzzTarget() {}

  public static void fuzzerTestOneInput(byte[] bytes) {
    Problems problems = new Problems();
    Config config = ConfigLoader.load(Path.of("/c"), new String(bytes, UTF_8), problems);
    if (config != null) {
      config.fib().options();
    } else if (!problems.hasErrors()) {
      throw new AssertionError("no config, and no error either");
    }
  }
}
