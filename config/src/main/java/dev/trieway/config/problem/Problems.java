package dev.trieway.config.problem;

import java.util.ArrayList;
import java.util.List;

/** Collects errors and warnings, so that they are reported together. For one thread. */
public final class Problems {
  /** How many errors, and how many warnings, are kept. Readers stop at one error more. */
  public static final int LIMIT = 100;

  private final List<Problem> kept = new ArrayList<>();
  private long errors;
  private long warnings;

  public void error(Place place, String cause) {
    add(new Problem(place, cause, false));
  }

  public void warn(Place place, String cause) {
    add(new Problem(place, cause, true));
  }

  public void add(Problem problem) {
    if ((problem.warning() ? ++warnings : ++errors) <= LIMIT) {
      kept.add(problem);
    }
  }

  public boolean hasErrors() {
    return errors > 0;
  }

  public long errorCount() {
    return errors;
  }

  /** {@return whether so many errors were found that reading on is pointless} */
  public boolean isFull() {
    return errors > LIMIT;
  }

  /** {@return the errors and warnings that were kept, in the order found} */
  public List<Problem> list() {
    return List.copyOf(kept);
  }

  /** {@return a printable line for each problem, and a last one if some were left out} */
  public List<String> lines() {
    List<String> lines = new ArrayList<>(kept.stream().map(Problem::toString).toList());
    if (warnings > LIMIT) {
      lines.add("and " + (warnings - LIMIT) + " more warnings");
    }
    if (isFull()) {
      lines.add("there are more errors; stopped after the first " + LIMIT);
    }
    return lines;
  }

  /** Throws everything collected, warnings included, if any of it is an error. */
  public void throwIfErrors() {
    if (hasErrors()) {
      throw new BadInputException(list(), lines());
    }
  }
}
