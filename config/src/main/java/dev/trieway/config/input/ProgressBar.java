package dev.trieway.config.input;

import dev.trieway.config.problem.Terminal;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Consumer;
import java.util.function.LongSupplier;

/** A bar on one line, which appears once a read has taken half a second and is erased after it. */
public final class ProgressBar {
  private static final long FIRST_DRAW_NS = 500_000_000;
  private static final long REDRAW_NS = 100_000_000;
  private static final int WIDTH = 30;
  private static final int LONGEST_NAME = 32;
  private static final String ERASE_LINE = "\r\033[K";

  private final String name;
  private final long totalBytes;
  private final Consumer<String> screen;
  private final LongSupplier clockNs;
  private long nextDrawNs;
  private boolean drawn;

  /** A total of 0 is unknown: the bar is then a count of megabytes. */
  ProgressBar(String name, long totalBytes, Consumer<String> screen, LongSupplier clockNs) {
    String safe = Terminal.escape(name);
    this.name = safe.substring(Math.max(0, safe.length() - LONGEST_NAME));
    this.totalBytes = totalBytes;
    this.screen = screen;
    this.clockNs = clockNs;
    this.nextDrawNs = clockNs.getAsLong() + FIRST_DRAW_NS;
  }

  public static ProgressBar hidden() {
    return new ProgressBar("", 0, _ -> {}, () -> 0);
  }

  /** {@return a bar on standard error if that is a terminal, else a hidden one} */
  static ProgressBar onTerminal(String name, long totalBytes) {
    return standardErrorIsTerminal()
        ? new ProgressBar(name, totalBytes, System.err::print, System::nanoTime)
        : hidden();
  }

  void show(long bytes) {
    long nowNs = clockNs.getAsLong();
    if (nowNs - nextDrawNs < 0) {
      return;
    }
    nextDrawNs = nowNs + REDRAW_NS;
    drawn = true;
    if (totalBytes == 0) {
      screen.accept(ERASE_LINE + name + " " + (bytes / 1_000_000) + " MB");
      return;
    }
    int percent = (int) Math.min(100, bytes * 100 / totalBytes);
    int filled = percent * WIDTH / 100;
    String bar = "#".repeat(filled) + " ".repeat(WIDTH - filled);
    screen.accept(ERASE_LINE + name + " [" + bar + "] " + percent + "%");
  }

  void erase() {
    if (drawn) {
      screen.accept(ERASE_LINE);
      drawn = false;
    }
  }

  /** {@code System.console()} tells only of standard input and output. */
  private static boolean standardErrorIsTerminal() {
    try {
      String device = Files.readSymbolicLink(Path.of("/proc/self/fd/2")).toString();
      return (device.startsWith("/dev/pts/") || device.startsWith("/dev/tty"))
          && !"dumb".equals(System.getenv("TERM"));
    } catch (IOException e) {
      return false;
    }
  }
}
