package dev.trieway.config.problem;

/**
 * A place in an input.
 *
 * @param file the input's name, as the user should see it
 * @param position a line, counted from 1, or an offset in the decompressed bytes
 */
public record Place(String file, Unit unit, long position) {
  /** What a position counts. */
  public enum Unit {
    WHOLE_FILE,
    LINE,
    OFFSET
  }

  public static Place wholeFile(String file) {
    return new Place(file, Unit.WHOLE_FILE, 0);
  }

  public static Place line(String file, long line) {
    return new Place(file, Unit.LINE, line);
  }

  public static Place offset(String file, long offset) {
    return new Place(file, Unit.OFFSET, offset);
  }

  @Override
  public String toString() {
    return switch (unit) {
      case WHOLE_FILE -> file;
      case LINE -> file + ":" + position;
      case OFFSET -> file + ": offset " + position;
    };
  }
}
