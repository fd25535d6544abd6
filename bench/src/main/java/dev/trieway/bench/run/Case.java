package dev.trieway.bench.run;

import dev.trieway.bench.report.Result;
import java.io.IOException;

/**
 * One benchmark, which {@code --case} can name.
 *
 * @param standard whether it runs when no case is named
 */
public record Case(String id, String title, boolean standard, Body body) {
  public Case(String id, String title, Body body) {
    this(id, title, true, body);
  }

  /** The measurement. What it puts in the scope is released when it returns. */
  @FunctionalInterface
  public interface Body {
    void run(Scope scope, Result result) throws IOException;
  }
}
