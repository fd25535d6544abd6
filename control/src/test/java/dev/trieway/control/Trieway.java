package dev.trieway.control;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.trieway.control.base.Json;
import dev.trieway.control.command.Cli;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import picocli.CommandLine;

/** Runs the {@code trieway} command for tests. */
public final class Trieway {
  /** How long anything may take on a loaded machine. */
  public static final Duration PATIENCE = Duration.ofSeconds(120);

  private Trieway() {}

  /** How a command ended. */
  public record Result(int status, String out, String err) {
    /** {@return standard output, after asserting status 0} */
    public String ok() {
      assertThat(status).as("status of a command that said:%n%s%s", out, err).isZero();
      return out;
    }

    /** {@return standard error, after asserting this status and no stack trace} */
    public String failed(int expected) {
      assertThat(status).as("status of a command that said:%n%s%s", out, err).isEqualTo(expected);
      assertThat(err).doesNotContain("\tat ", "internal error");
      return err;
    }

    /** {@return standard output as JSON, after asserting status 0} */
    public JsonNode json() {
      return Trieway.json(ok());
    }
  }

  /** Runs a command inside this JVM, which is quick. What it logs is not captured. */
  public static Result run(String... args) {
    StringWriter out = new StringWriter();
    StringWriter err = new StringWriter();
    CommandLine command =
        Main.commandLine(args).setOut(new PrintWriter(out)).setErr(new PrintWriter(err));
    return new Result(Cli.execute(command, args), out.toString(), err.toString());
  }

  /** Runs a command as a process, with this text as its standard input. */
  public static Result spawn(String input, String... args) {
    return exec(input, commandLine(args));
  }

  /** Runs any program to its end, with this text as its standard input. */
  public static Result exec(String input, List<String> command) {
    try {
      Path in = Files.writeString(Files.createTempFile("trieway", ".in"), input);
      Path out = Files.createTempFile("trieway", ".out");
      Path err = Files.createTempFile("trieway", ".err");
      Process process =
          new ProcessBuilder(command)
              .redirectInput(in.toFile())
              .redirectOutput(out.toFile())
              .redirectError(err.toFile())
              .start();
      try {
        return new Result(exitStatus(process), Files.readString(out), Files.readString(err));
      } finally {
        for (Path file : List.of(in, out, err)) {
          Files.delete(file);
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** {@return the words that start {@code trieway} with these arguments, through the launcher} */
  public static List<String> commandLine(String... args) {
    List<String> command = new ArrayList<>(List.of(Installation.launcher().toString()));
    command.addAll(List.of(args));
    return command;
  }

  /** {@return the words that start one main class directly, without the launcher or its cache} */
  public static List<String> javaCommandLine(Class<?> main, String... args) {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.add("@" + System.getProperty("trieway.jvmOptions"));
    command.addAll(List.of("-cp", System.getProperty("java.class.path"), main.getName()));
    command.addAll(List.of(args));
    return command;
  }

  /** {@return the process's exit status} One that does not end in time is killed. */
  public static int exitStatus(Process process) {
    try {
      assertThat(process.waitFor(PATIENCE.toSeconds(), TimeUnit.SECONDS)).as("ended").isTrue();
      return process.exitValue();
    } catch (InterruptedException e) {
      throw new AssertionError(e);
    } finally {
      process.toHandle().destroyForcibly();
    }
  }

  /** Waits until the condition holds, and fails if it never does. */
  public static void await(String what, BooleanSupplier condition) {
    long deadlineNs = System.nanoTime() + PATIENCE.toNanos();
    while (!condition.getAsBoolean()) {
      assertThat(deadlineNs - System.nanoTime()).as("time left to wait for %s", what).isPositive();
      LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(20));
    }
  }

  public static JsonNode json(String text) {
    return Json.read(text, JsonNode.class);
  }
}
