package dev.trieway.config.problem;

/**
 * One thing that is wrong with an input.
 *
 * @param warning whether the input can be used all the same
 */
public record Problem(Place place, String cause, boolean warning) {
  /** An error. */
  public Problem(Place place, String cause) {
    this(place, cause, false);
  }

  /** {@return one line, {@code FILE:LINE: cause}, that is safe to print on a terminal} */
  @Override
  public String toString() {
    return Terminal.escape(place + (warning ? ": warning: " : ": ") + cause);
  }
}
