package dev.trieway.config.file.text;

import dev.trieway.config.route.Tokenizer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.regex.Pattern;

/** Splits the rows of a table. Quotes work as in RFC 4180, within one line. */
public final class Cells {
  public static final String DELIMITERS = ",;|\t";

  /** The delimiter of a row whose cells stand between runs of blanks. */
  static final char BLANKS = ' ';

  private static final Pattern SPREADSHEET_ERROR = Pattern.compile("#(N/A|[A-Z/0]+[!?])");

  private Cells() {}

  /** {@return the cells, trimmed, without a comment and without empty ones at the end} */
  static List<String> split(String line, char delimiter) {
    return split(line, delimiter, _ -> false);
  }

  /** Between delimiters, no comment starts in the columns that {@code isFreeText} picks. */
  static List<String> split(String line, char delimiter, IntPredicate isFreeText) {
    if (delimiter == BLANKS) {
      return Tokenizer.split(line);
    }
    List<String> cells = new ArrayList<>();
    int at = 0;
    while (at <= line.length()) {
      while (at < line.length()
          && line.charAt(at) != delimiter
          && Tokenizer.isBlank(line.charAt(at))) {
        at++;
      }
      StringBuilder quoted = line.startsWith("\"", at) ? new StringBuilder() : null;
      int start = quoted == null ? at : Tokenizer.unquote(line, at, quoted);
      int end = start;
      boolean free = isFreeText.test(cells.size());
      while (end < line.length()
          && line.charAt(end) != delimiter
          && (free || !startsComment(line, end))) {
        end++;
      }
      String plain = line.substring(start, end);
      cells.add(trim(quoted == null ? plain : quoted + plain));
      at = end < line.length() && line.charAt(end) == delimiter ? end + 1 : line.length() + 1;
    }
    while (!cells.isEmpty() && cells.getLast().isEmpty()) {
      cells.removeLast();
    }
    return cells;
  }

  /**
   * {@return the cells between any of the delimiters, with their quotes and comments} Unlike {@link
   * #split}, it honours quotes in the middle of a cell, and takes an unclosed quote for text.
   */
  public static List<String> splitRaw(String line, String delimiters) {
    List<String> cells = new ArrayList<>();
    boolean isQuoted = false;
    int start = 0;
    for (int at = 0; at <= line.length(); at++) {
      if (at == line.length() || (!isQuoted && delimiters.indexOf(line.charAt(at)) >= 0)) {
        cells.add(line.substring(start, at).strip());
        start = at + 1;
      } else if (line.charAt(at) == '"') {
        isQuoted = !isQuoted && line.indexOf('"', at + 1) > 0;
      }
    }
    return cells;
  }

  /** {@return the first run of characters that are not blanks, delimiters or quotes} */
  static String firstWord(String line) {
    int start = startOfFirstWord(line);
    return line.substring(start, endOfWord(line, start));
  }

  /** {@return what separates the first word of the line from the second} */
  static char delimiterAfterFirstWord(String line) {
    char found = BLANKS;
    int at = endOfWord(line, startOfFirstWord(line));
    for (at += line.startsWith("\"", at) ? 1 : 0; at < line.length(); at++) {
      char c = line.charAt(at);
      if (c == '\t') {
        found = c;
      } else if (!Tokenizer.isBlank(c)) {
        return DELIMITERS.indexOf(c) >= 0 ? c : found;
      }
    }
    return found;
  }

  static int endOfWord(String line, int start) {
    int end = start;
    while (end < line.length() && !separates(line.charAt(end))) {
      end++;
    }
    return end;
  }

  static int skipBlanks(String line, int start) {
    int at = start;
    while (at < line.length() && Tokenizer.isBlank(line.charAt(at))) {
      at++;
    }
    return at;
  }

  static String trim(String text) {
    int start = skipBlanks(text, 0);
    int end = text.length();
    while (end > start && Tokenizer.isBlank(text.charAt(end - 1))) {
      end--;
    }
    return text.substring(start, end);
  }

  static String withoutComment(String line) {
    for (int at = line.indexOf('#'); at >= 0; at = line.indexOf('#', at + 1)) {
      if (startsComment(line, at)) {
        return line.substring(0, at);
      }
    }
    return line;
  }

  public static boolean isNumber(String text) {
    for (int at = 0; at < text.length(); at++) {
      if (text.charAt(at) < '0' || text.charAt(at) > '9') {
        return false;
      }
    }
    return !text.isEmpty();
  }

  /** {@return whether the text is a number, with or without a slash before it} */
  public static boolean isLength(String text) {
    return isNumber(text.startsWith("/") ? text.substring(1) : text);
  }

  public static boolean hasUnclosedQuote(String line) {
    return line.chars().filter(c -> c == '"').count() % 2 != 0;
  }

  private static int startOfFirstWord(String line) {
    int start = 0;
    while (start < line.length() && separates(line.charAt(start))) {
      start++;
    }
    return start;
  }

  private static boolean separates(char c) {
    return c == ',' || c == ';' || c == '|' || c == '"' || Tokenizer.isBlank(c);
  }

  private static boolean startsComment(String line, int at) {
    return line.charAt(at) == '#'
        && at > 0
        && Tokenizer.isBlank(line.charAt(at - 1))
        && !SPREADSHEET_ERROR.matcher(line).region(at, line.length()).lookingAt();
  }
}
