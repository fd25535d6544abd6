package dev.trieway.control.tools.lookup;

import org.jspecify.annotations.Nullable;

/**
 * The place of the address in a line.
 *
 * @param number counted from 1
 * @param delimiter null for runs of blanks, as in awk. One inside a field in double quotes does not
 *     count.
 */
public record LineField(int number, @Nullable Character delimiter) {
  /** {@return the field without blanks and quotes around it, or null if the line has fewer} */
  public @Nullable String of(String line) {
    int start = 0;
    int end = -1;
    for (int field = 0; field < number; field++) {
      start = delimiter == null ? skipBlanks(line, end + 1) : end + 1;
      if (start > line.length() || (delimiter == null && start == line.length())) {
        return null;
      }
      end = endOfField(line, start);
    }
    String text = line.substring(start, end).strip();
    boolean isQuoted = text.length() > 1 && text.startsWith("\"") && text.endsWith("\"");
    return isQuoted ? text.substring(1, text.length() - 1) : text;
  }

  private int endOfField(String line, int start) {
    boolean isQuoted = line.startsWith("\"", skipBlanks(line, start));
    boolean inQuotes = false;
    int at = start;
    for (; at < line.length(); at++) {
      char c = line.charAt(at);
      if (delimiter == null ? isBlank(c) : c == delimiter && !inQuotes) {
        break;
      }
      inQuotes ^= isQuoted && c == '"';
    }
    return at;
  }

  private static int skipBlanks(String line, int at) {
    while (at < line.length() && isBlank(line.charAt(at))) {
      at++;
    }
    return at;
  }

  private static boolean isBlank(char c) {
    return c == ' ' || c == '\t';
  }
}
