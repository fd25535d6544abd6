package dev.trieway.config.file.set;

import dev.trieway.fib.Address;
import java.util.HexFormat;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A word that is meant as an address, a prefix or a range. It may be mistyped.
 *
 * @param text has blanks only in "A to B" and "A - B", which {@link MemberCollector} has yet to
 *     judge
 * @param column counted from 0: the cell, or the word in a row without delimiters
 * @param next the word after it, or ""
 */
record AddressWord(String text, MemberMark mark, int column, String next) {
  /**
   * What may stand around an address: a label or a URL's scheme before it, and a port, a path or
   * punctuation after it.
   */
  private static final Pattern WRAPPED_IPV4 =
      Pattern.compile(
          "(?:[A-Za-z]+://(?<host>[\\d.]{7,15})(?::\\d+)?(?:/.*)?)|(?:(?:.*[^\\p{XDigit}:]|[^:]*)[:=]|.*=)?(?<address>\\d+(?:\\.\\d+){3}(?:[-/][\\d.]*\\d)?)(?::\\d{1,5}|[.:+])?");

  private static final Pattern WRAPPED_IPV6 =
      Pattern.compile(
          "(?:.*=|\\w*[g-z_]\\w*:)?(?<address>[\\p{XDigit}:.]*:[\\p{XDigit}:.]*(?:/\\d+|-[\\p{XDigit}:]+)?)\\+?",
          Pattern.CASE_INSENSITIVE);
  private static final Pattern MISTYPED =
      Pattern.compile(
          "\\d{1,4}(?:\\.\\w{0,4}){2,4}(?:\\.\\*)?(?:/\\w*)?|\\d\\S*(?:\\.\\d+){3}\\S?|\\d+(?:\\.[\\d*]+){3}\\S*|\\p{XDigit}{4}:\\w*:[\\w:]*(?:[/%]\\w*)?");
  private static final Pattern DATE =
      Pattern.compile("\\d{4}\\.\\d\\d\\.\\d\\d|\\d\\d?\\.\\d\\d?\\.\\d{4}");
  private static final int LONGEST_WORD = 2048;

  /** {@return the address, prefix or range in a word, even a mistyped one, or null} */
  static @Nullable String textOf(String word) {
    if (word.length() > LONGEST_WORD || !mayHoldAddress(word)) {
      return null;
    }
    if (isWellFormed(word)) {
      return word;
    }
    Matcher ipv4 = WRAPPED_IPV4.matcher(word);
    if (ipv4.matches()) {
      return Objects.requireNonNullElse(ipv4.group("host"), ipv4.group("address"));
    }
    Matcher ipv6 = WRAPPED_IPV6.matcher(word);
    if (ipv6.matches() && isWellFormed(ipv6.group("address"))) {
      return ipv6.group("address");
    }
    return MISTYPED.matcher(word).matches() && !DATE.matcher(word).matches() ? word : null;
  }

  /** A quick test that rules out most words, including times and decimal numbers. */
  private static boolean mayHoldAddress(String word) {
    int colon = word.indexOf(':');
    return word.indexOf('.') != word.lastIndexOf('.')
        || word.contains("::")
        || (colon >= 0 && word.lastIndexOf(':') - colon > 3);
  }

  /** {@return whether a text is an address, alone or with digits after a slash} */
  private static boolean isWellFormed(String text) {
    int slash = text.indexOf('/');
    int end = slash < 0 ? text.indexOf('-') : slash;
    for (int at = slash + 1; slash >= 0 && at < text.length(); at++) {
      if (!Character.isDigit(text.charAt(at))) {
        return false;
      }
    }
    return Address.parseOrNull(end < 0 ? text : text.substring(0, end)) != null
        && (end == slash || Address.parseOrNull(text.substring(end + 1)) != null);
  }

  static boolean hasOnlyAddressCharacters(String text) {
    for (int at = 0; at < text.length(); at++) {
      char c = text.charAt(at);
      // From the dash to the colon, ASCII has the dot, the slash and the digits.
      if ((c < '-' || c > ':') && !HexFormat.isHexDigit(c)) {
        return false;
      }
    }
    return !text.isEmpty();
  }

  /** {@return the address, unless it has a length or is a range} */
  @Nullable Address plainAddress() {
    return Address.parseOrNull(text);
  }

  AddressWord with(MemberMark other) {
    return new AddressWord(text, other, column, next);
  }

  /** {@return this entry with a slash and a length, or a dash and a range's end, appended} */
  AddressWord joined(char sign, String rest) {
    return new AddressWord(text + sign + rest, mark, column, "");
  }
}
