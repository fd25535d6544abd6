package dev.trieway.config.file.mrt;

/** A record that cannot be used. The records after it can. */
final class UnusableRecordException extends RuntimeException {
  private static final long serialVersionUID = 1;

  UnusableRecordException(String cause) {
    super(cause, null, false, false);
  }
}
