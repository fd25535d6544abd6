package dev.trieway.control.command;

import dev.trieway.config.problem.Terminal;
import dev.trieway.control.base.Json;
import dev.trieway.control.base.Log;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/**
 * A command with {@code --json}. It ends with status 0 by returning, and otherwise by throwing; see
 * {@link Failure#of}.
 */
public abstract class Subcommand implements Callable<Integer> {
  @Spec private @Nullable CommandSpec spec;

  @Option(names = "--json", description = "Print JSON.")
  private boolean json;

  protected abstract void run() throws IOException, InterruptedException;

  @Override
  public final Integer call() throws IOException, InterruptedException {
    run();
    return 0;
  }

  /** {@return standard output} It is buffered, and flushed when the command ends. */
  protected final PrintWriter out() {
    return Objects.requireNonNull(spec).commandLine().getOut();
  }

  /** Prints a line on standard output, escaped for a terminal. */
  protected final void println(String line) {
    out().println(Terminal.escape(line));
  }

  /** Prints a remark on standard error. */
  protected final void tell(String remark) {
    PrintWriter err = Objects.requireNonNull(spec).commandLine().getErr();
    err.print(Log.format("", remark));
    err.flush();
  }

  protected final void warn(String warning) {
    tell("warning: " + warning);
  }

  /** {@return whether the user asked for JSON} */
  protected final boolean json() {
    return json;
  }

  /** Prints a value as one line of JSON. */
  protected final void printJson(Object value) {
    out().println(Json.write(value));
  }

  /** Prints the value with {@code --json}, and otherwise the line. */
  final void printResult(Object value, String line) {
    if (json) {
      printJson(value);
    } else {
      println(line);
    }
  }
}
