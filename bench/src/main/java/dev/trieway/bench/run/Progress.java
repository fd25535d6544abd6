package dev.trieway.bench.run;

import java.io.Console;
import java.io.PrintStream;

/** Tells standard error how far a run is. Details share one line, and only on a terminal. */
public final class Progress {
  private static final String CLEAR_LINE = "\r\033[K";

  private final PrintStream err;
  private final boolean terminal;

  @SuppressWarnings("SystemConsoleNull") // Java 25 gives null again without a terminal.
  public Progress(PrintStream err) {
    this.err = err;
    Console console = System.console();
    terminal = console != null && console.isTerminal();
  }

  public void step(String text) {
    clear();
    err.println(text);
    err.flush();
  }

  public void detail(String text) {
    if (terminal) {
      err.print(CLEAR_LINE + text);
      err.flush();
    }
  }

  void clear() {
    detail("");
  }
}
