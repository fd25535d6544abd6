package dev.trieway.config.problem;

import java.util.List;

/** An input has errors. The message has a printable line for each; the exit status is 2. */
public final class BadInputException extends RuntimeException {
  private static final long serialVersionUID = 1;

  private final transient List<Problem> problems;

  public BadInputException(Place place, String cause) {
    this(List.of(new Problem(place, cause)), List.of(new Problem(place, cause).toString()));
  }

  BadInputException(List<Problem> problems, List<String> lines) {
    super(String.join("\n", lines));
    this.problems = problems;
  }

  public List<Problem> problems() {
    return problems;
  }
}
