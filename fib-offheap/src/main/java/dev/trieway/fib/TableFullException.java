package dev.trieway.fib;

/** A change was refused because a table has reached one of its limits. Nothing has changed. */
public final class TableFullException extends RuntimeException {
  private static final long serialVersionUID = 1;

  TableFullException(String message) {
    super(message);
  }
}
