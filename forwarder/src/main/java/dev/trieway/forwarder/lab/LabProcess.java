package dev.trieway.forwarder.lab;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Predicate;

/**
 * A child process whose standard output and error are collected, and for which every wait has a
 * deadline. It needs no lab and no root.
 */
public final class LabProcess implements AutoCloseable {
  private static final Duration GRACE = Duration.ofSeconds(5);

  /** How a process ended, and all that it printed. */
  public record Result(String command, int status, String output) {
    public boolean succeeded() {
      return status == 0;
    }

    /** The output, or an exception that quotes it if the process failed. */
    public String checked() throws IOException {
      if (!succeeded()) {
        throw new IOException(command + " ended with status " + status + ": " + output.strip());
      }
      return output;
    }
  }

  private final String command;
  private final Process process;
  private final Path log;

  /** The length of the output that {@link #awaitLine} has consumed. */
  private int consumed;

  private LabProcess(String command, Process process, Path log) {
    this.command = command;
    this.process = process;
    this.log = log;
  }

  public static LabProcess start(ProcessBuilder builder) throws IOException {
    Path log = Files.createTempFile("trieway-lab-", ".log");
    try {
      Process process = builder.redirectErrorStream(true).redirectOutput(log.toFile()).start();
      return new LabProcess(String.join(" ", builder.command()), process, log);
    } catch (IOException e) {
      Files.delete(log);
      throw e;
    }
  }

  /** Runs a command to its end, with no input. */
  public static Result run(List<String> command, Duration timeout) throws IOException {
    try (LabProcess process = start(new ProcessBuilder(command))) {
      return process.await(timeout);
    }
  }

  public ProcessHandle handle() {
    return process.toHandle();
  }

  public boolean isAlive() {
    return process.isAlive();
  }

  /** Writes to its standard input, which stays open until {@link #await}. */
  public void input(String text) throws IOException {
    OutputStream input = process.getOutputStream();
    input.write(text.getBytes(UTF_8));
    input.flush();
  }

  /** What it has printed so far. */
  public String output() throws IOException {
    return new String(Files.readAllBytes(log), UTF_8);
  }

  /** Waits until it has printed a text. Throws if it ends first, or the time runs out. */
  public void awaitOutput(String text, Duration timeout) throws IOException {
    Deadline deadline = Deadline.after(timeout);
    while (true) {
      boolean alive = isAlive();
      String output = output();
      if (output.contains(text)) {
        return;
      }
      String failure = command + " has not printed \"" + text + "\": " + output.strip();
      if (!alive) {
        throw new IOException(failure);
      }
      deadline.pause(failure);
    }
  }

  /**
   * Returns the next matching line that it prints, and skips the lines before that one. Throws if
   * it ends first, or the time runs out.
   */
  public String awaitLine(Predicate<String> wanted, Duration timeout) throws IOException {
    long startNs = System.nanoTime();
    while (true) {
      boolean alive = isAlive();
      String output = output();
      for (int end; (end = output.indexOf('\n', consumed)) >= 0; ) {
        String line = output.substring(consumed, end);
        consumed = end + 1;
        if (wanted.test(line)) {
          return line;
        }
      }
      long waitedNs = System.nanoTime() - startNs;
      if (!alive || waitedNs > timeout.toNanos() || Thread.currentThread().isInterrupted()) {
        throw new IOException(
            command + (alive ? " did not answer: " : " ended early: ") + output.strip());
      }
      // The pause grows with the wait, so a quick answer is seen at once and a long wait costs
      // little CPU.
      LockSupport.parkNanos(Math.clamp(waitedNs / 20, 100_000, 10_000_000));
    }
  }

  /** Closes its input and waits for its end. Kills it and throws if the time runs out. */
  public Result await(Duration timeout) throws IOException {
    process.getOutputStream().close();
    if (!endsWithin(timeout)) {
      kill();
      String failure = command + " did not end in " + timeout.toMillis() + " ms: " + output();
      throw Thread.currentThread().isInterrupted()
          ? new InterruptedIOException(failure)
          : new IOException(failure);
    }
    return new Result(command, process.exitValue(), output());
  }

  /** Sends SIGTERM, and waits as {@link #await} does. */
  public Result stop(Duration timeout) throws IOException {
    handle().destroy();
    return await(timeout);
  }

  /** Sends SIGKILL to it and its descendants, and waits for its end. */
  public void kill() {
    if (isAlive()) {
      List<ProcessHandle> descendants = process.descendants().toList();
      process.destroyForcibly();
      descendants.forEach(ProcessHandle::destroyForcibly);
      endsWithin(GRACE);
    }
  }

  /** Sends SIGTERM, then SIGKILL if needed, and deletes its output. */
  @Override
  public void close() {
    if (isAlive()) {
      List<ProcessHandle> descendants = process.descendants().toList();
      process.destroy();
      endsWithin(GRACE);
      kill();
      descendants.forEach(ProcessHandle::destroyForcibly);
    }
    log.toFile().delete();
  }

  private boolean endsWithin(Duration timeout) {
    try {
      return process.waitFor(timeout);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      return false;
    }
  }
}
