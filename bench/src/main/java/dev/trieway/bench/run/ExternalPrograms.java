package dev.trieway.bench.run;

import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.LabProcess;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** Runs other programs, and compiles the C peers, whose sources are resources beside this class. */
public final class ExternalPrograms {
  /** How long a program may take to answer or to end. Loading a full table can take minutes. */
  public static final Duration TIMEOUT = Duration.ofMinutes(5);

  private ExternalPrograms() {}

  /** Starts a program, which ends with the scope. */
  public static LabProcess start(List<String> command, Scope scope) throws IOException {
    return scope.own(LabProcess.start(new ProcessBuilder(command)));
  }

  /** Runs a program to its end and returns its lines of output. Throws if it fails. */
  public static List<String> run(List<String> command) throws IOException {
    return LabProcess.run(command, TIMEOUT).checked().lines().toList();
  }

  /** Throws if the program is not on the PATH. */
  public static void require(String program, String debianPackage) throws Unavailable {
    if (!Lab.isInstalled(program)) {
      throw new Unavailable(program, "not installed (Debian's package " + debianPackage + ")");
    }
  }

  /** Compiles {@code NAME.c} into the folder, unless it is there already. */
  public static Path compile(String name, Path folder, List<String> flags) throws IOException {
    Path program = folder.resolve(name);
    if (Files.exists(program)) {
      return program;
    }
    require("cc", "gcc");
    Path source = unpack(name + ".c", folder);
    List<String> command = new ArrayList<>(List.of("cc", "-O3", "-o", program.toString()));
    command.add(source.toString());
    command.addAll(flags);
    command.add("-march=native");
    run(command);
    return program;
  }

  /** Compiles {@code NAME.bpf.c}, with the header {@code NAME.h}, unless that has been done. */
  public static Path compileBpf(String name, Path folder) throws IOException {
    Path object = folder.resolve(name + ".bpf.o");
    if (!Files.exists(object)) {
      require("clang", "clang");
      require("cc", "gcc");
      if (!Files.exists(Path.of("/usr/include/bpf/libbpf.h"))) {
        throw new Unavailable("libbpf", "not installed (Debian's package libbpf-dev)");
      }
      unpack(name + ".h", folder);
      String headers = "-I/usr/include/" + String.join("", run(List.of("cc", "-print-multiarch")));
      String source = unpack(name + ".bpf.c", folder).toString();
      run(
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
    try (InputStream text = ExternalPrograms.class.getResourceAsStream(resource)) {
      return Files.write(folder.resolve(resource), Objects.requireNonNull(text).readAllBytes());
    }
  }
}
