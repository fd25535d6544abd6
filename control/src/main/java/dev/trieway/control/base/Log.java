package dev.trieway.control.base;

import dev.trieway.config.problem.Terminal;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.time.Instant;
import java.time.temporal.ChronoUnit;

/** Messages for the operator, on standard error. Any thread but a worker may call. */
public final class Log {
  private static final boolean DEBUG = System.getenv("TRIEWAY_DEBUG") != null;

  private static volatile boolean timestamps;

  private Log() {}

  /** Starts each line with the time from now on, unless systemd's journal adds its own. */
  public static void useTimestamps() {
    timestamps = System.getenv("JOURNAL_STREAM") == null;
  }

  public static void info(String message) {
    write("", message);
  }

  /** Says what the operator should look at. */
  public static void warn(String message) {
    write("warning: ", message);
  }

  public static void error(String message) {
    write("error: ", message);
  }

  public static void error(String what, Throwable cause) {
    error(what + ": " + Failure.of(cause).getMessage());
    debug(cause);
  }

  /** Prints the stack trace if the environment has {@code TRIEWAY_DEBUG}. */
  public static void debug(Throwable thrown) {
    if (DEBUG) {
      StringWriter trace = new StringWriter();
      thrown.printStackTrace(new PrintWriter(trace));
      System.err.print(trace);
    }
  }

  /**
   * {@return the message with the label before each line, escaped for a terminal, and with a final
   * newline}
   */
  public static String format(String label, String message) {
    StringBuilder text = new StringBuilder();
    for (String line : message.lines().toList()) {
      text.append(label).append(Terminal.escape(line)).append('\n');
    }
    return text.toString();
  }

  private static void write(String level, String message) {
    String time = timestamps ? Instant.now().truncatedTo(ChronoUnit.SECONDS) + " " : "";
    System.err.print(format(time + level, message));
  }
}
