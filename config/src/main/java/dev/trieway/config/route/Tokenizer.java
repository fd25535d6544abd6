package dev.trieway.config.route;

import java.util.ArrayList;
import java.util.List;

/**
 * Splits a line into words. A word in double quotes may hold blanks, and a doubled quote. A word
 * that starts with {@code #} starts a comment.
 */
public final class Tokenizer {
  private Tokenizer() {}

  /** {@return whether this separates words} No-break spaces do; they come with pasted text. */
  public static boolean isBlank(char c) {
    return c < 0x80 ? c == ' ' || (c >= '\t' && c <= '\r') : Character.isSpaceChar(c);
  }

  public static List<String> split(String line) {
    List<String> words = new ArrayList<>();
    int at = 0;
    while (at < line.length() && line.charAt(at) != '#') {
      if (isBlank(line.charAt(at))) {
        at++;
      } else if (line.charAt(at) == '"') {
        StringBuilder word = new StringBuilder();
        at = unquote(line, at, word);
        words.add(word.toString());
      } else {
        int start = at;
        while (at < line.length() && !isBlank(line.charAt(at))) {
          at++;
        }
        words.add(line.substring(start, at));
      }
    }
    return words;
  }

  /** Appends the text in the quotes that open at {@code start}, and returns the index past them. */
  public static int unquote(String line, int start, StringBuilder text) {
    int at = start + 1;
    while (true) {
      int quote = line.indexOf('"', at);
      if (quote < 0) {
        throw new IllegalArgumentException("a double quote is not closed");
      }
      text.append(line, at, quote);
      if (!line.startsWith("\"\"", quote)) {
        return quote + 1;
      }
      text.append('"');
      at = quote + 2;
    }
  }

  static String quoteIfNeeded(String word) {
    boolean plain = !word.isEmpty() && word.charAt(0) != '#' && word.charAt(0) != '"';
    for (int i = 0; plain && i < word.length(); i++) {
      plain = !isBlank(word.charAt(i));
    }
    return plain ? word : '"' + word.replace("\"", "\"\"") + '"';
  }
}
