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
    Path source = unpack(name + ".c", folder);
    List<String> command = new ArrayList<>(List.of("cc", "-O3", "-o", program.toString()));
    command.add(source.toString());
    command.addAll(flags);
    command.add("-march=native");
    Child.run(command);
    return program;
  }

  /** Compiles {@code NAME.bpf.c}, with the header {@code NAME.h}, unless that has been done. */
  public static Path compileBpf(String name, Path folder) throws IOException {
    Path object = folder.resolve(name + ".bpf.o");
    if (!Files.exists(object)) {
      Child.require("clang", "clang");
      Child.require("cc", "gcc");
      if (!Files.exists(Path.of("/usr/include/bpf/libbpf.h"))) {
        throw new Unavailable("libbpf", "not installed (Debian's package libbpf-dev)");
      }
      unpack(name + ".h", folder);
      String headers =
          "-I/usr/include/" + String.join("", Child.run(List.of("cc", "-print-multiarch")));
      String source = unpack(name + ".bpf.c", folder).toString();
      Child.run(
          List.of(
              "clang",
              "-O2",
              "-g",
              "-target",
              "bpf",
              headers,
              "-c",
              "-o",
              object.toString(),
              source));
    }
    return object;
  }

  private static Path unpack(String resource, Path folder) throws IOException {
    try (InputStream text = CProgram.class.getResourceAsStream(resource)) {
      return Files.write(folder.resolve(resource), Objects.requireNonNull(text).readAllBytes());
    }
  }
}
