package dev.trieway.config.problem;

import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Keeps users' text from acting on a terminal, or from posing as another line or column. */
public final class Terminal {
  private static final int LONGEST_QUOTE = 80;

  private Terminal() {}

  /**
   * {@return the text with its control and invisible characters as {@code \xNN} or {@code
   * \x{NNNN}}} Tabs and line ends are among them. Escaping twice changes nothing more.
   */
  public static String escape(String text) {
    int plain = 0;
    while (plain < text.length() && text.charAt(plain) >= ' ' && text.charAt(plain) <= '~') {
      plain++;
    }
    if (plain == text.length()) {
      return text;
    }
    StringBuilder escaped = new StringBuilder();
    for (int c : text.codePoints().toArray()) {
      if (isPrintable(c)) {
        escaped.appendCodePoint(c);
      } else {
        escaped.append(String.format(c <= 0xff ? "\\x%02x" : "\\x{%04x}", c));
      }
    }
    return escaped.toString();
  }

  /** As {@link #escape}, for a line whose tabs are to stay. */
  public static String escapeBetweenTabs(String line) {
    return line.indexOf('\t') < 0
        ? escape(line)
        : Stream.of(line.split("\t", -1)).map(Terminal::escape).collect(Collectors.joining("\t"));
  }

  /** {@return the text escaped, cut if it is long, and in single quotes, for use in a message} */
  public static String quote(String text) {
    return text.length() <= LONGEST_QUOTE
        ? "'" + escape(text) + "'"
        : "'" + escape(text.substring(0, LONGEST_QUOTE)) + "...'";
  }

  /** {@return whether a terminal shows the code point as a character of its own} */
  public static boolean isPrintable(int c) {
    return switch (Character.getType(c)) {
      case Character.CONTROL,
          Character.FORMAT,
          Character.SURROGATE,
          Character.LINE_SEPARATOR,
          Character.PARAGRAPH_SEPARATOR ->
          false;
      default -> true;
    };
  }
}
