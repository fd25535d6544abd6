package dev.trieway.bench.run;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.forwarder.lab.Lab;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;

/** A program that is spoken to in lines. Its standard error is read along with its output. */
public final class Child implements AutoCloseable {
  private static final Duration PATIENCE = Duration.ofMinutes(5);
  private static final int LINES_KEPT = 6;

  private final String name;
  private final Process process;
  private final BlockingQueue<Optional<String>> output = new LinkedBlockingQueue<>();
  private final Deque<String> recent = new ArrayDeque<>();

  private Child(String name, Process process) {
    this.name = name;
    this.process = process;
  }

  public static Child start(String name, List<String> command) throws IOException {
    Child child = new Child(name, new ProcessBuilder(command).redirectErrorStream(true).start());
    Thread.ofPlatform().daemon().name(name).start(child::pump);
    return child;
  }

  /** Runs a program to its end, which must be a success, and gives its lines. */
  public static List<String> run(List<String> command) throws IOException {
    try (Child child = start(command.getFirst(), command)) {
      return child.finish();
    }
  }

  /** Refuses if the program is not on the PATH. */
  public static void require(String program, String debianPackage) throws Unavailable {
    if (!Lab.isInstalled(program)) {
      throw new Unavailable(program, "not installed (Debian's package " + debianPackage + ")");
    }
  }

  public long pid() {
    return process.pid();
  }

  public void tell(String line) throws IOException {
    process.outputWriter(UTF_8).append(line).append('\n').flush();
  }

  /** Passes over lines until one matches. */
  public String await(Predicate<String> wanted) throws IOException {
    for (Optional<String> line = next(); line.isPresent(); line = next()) {
      if (wanted.test(line.get())) {
        return line.get();
      }
    }
    throw failure("ended early");
  }

  /** Waits for a successful end, and gives the lines not yet read. */
  public List<String> finish() throws IOException {
    process.getOutputStream().close();
    List<String> lines = new ArrayList<>();
    for (Optional<String> line = next(); line.isPresent(); line = next()) {
      lines.add(line.get());
    }
    int status = process.onExit().join().exitValue();
    if (status != 0) {
      throw failure("ended with status " + status);
    }
    return lines;
  }

  @Override
  public void close() throws IOException {
    process.destroy();
    try {
      if (!process.waitFor(10, TimeUnit.SECONDS)) {
        process.destroyForcibly().waitFor();
      }
    } catch (InterruptedException e) {
      process.destroyForcibly();
      throw interrupted();
    }
  }

  static InterruptedIOException interrupted() {
    Thread.currentThread().interrupt();
    return new InterruptedIOException("interrupted");
  }

  private Optional<String> next() throws IOException {
    try {
      Optional<String> line = output.poll(PATIENCE.toSeconds(), TimeUnit.SECONDS);
      if (line == null) {
        throw failure("said nothing for " + PATIENCE.toMinutes() + " minutes");
      }
      if (line.isEmpty()) {
        output.add(line);
      } else if (!line.get().isBlank()) {
        recent.add(line.get().strip());
        if (recent.size() > LINES_KEPT) {
          recent.remove();
        }
      }
      return line;
    } catch (InterruptedException e) {
      throw interrupted();
    }
  }

  private IOException failure(String what) {
    return new IOException(name + " " + what + ": " + String.join(" | ", recent));
  }

  private void pump() {
    try (BufferedReader reader = process.inputReader(UTF_8)) {
      for (String line = reader.readLine(); line != null; line = reader.readLine()) {
        output.add(Optional.of(line));
      }
    } catch (IOException e) {
      output.add(Optional.of(e.toString()));
    } finally {
      output.add(Optional.empty());
    }
  }
}
