package dev.trieway.bench.run;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** A peer written in C. Its source is a resource beside this class, compiled when needed. */
public final class CProgram {
  private CProgram() {}

  /** Compiles {@code NAME.c} into the folder, unless it is there already. */
  public static Path compile(String name, Path folder, List<String> flags) throws IOException {
    Path program = folder.resolve(name);
    if (Files.exists(program)) {
      return program;
    }
    Child.require("cc", "gcc");
    Path source = folder.resolve(name + ".c");
    try (InputStream text = CProgram.class.getResourceAsStream(name + ".c")) {
      Files.write(source, Objects.requireNonNull(text).readAllBytes());
    }
    List<String> command = new ArrayList<>(List.of("cc", "-O3", "-o", program.toString()));
    command.add(source.toString());
    command.addAll(flags);
    command.add("-march=native");
    Child.run(command);
    return program;
  }
}
