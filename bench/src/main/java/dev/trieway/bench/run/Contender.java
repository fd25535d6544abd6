package dev.trieway.bench.run;

import java.io.IOException;

/** One side of a comparison. It is idle except during its own turns. */
public record Contender(String name, Turn turn) {
  /** One timed piece of work. */
  @FunctionalInterface
  public interface Turn {
    /** Returns the score, then whatever else was measured along with it. */
    double[] take() throws IOException;
  }
}
