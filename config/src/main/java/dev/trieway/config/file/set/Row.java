package dev.trieway.config.file.set;

import dev.trieway.config.problem.Place;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;

/**
 * A line of text, taken apart. Words before an address are its lead, as in {@code add bad}. A word
 * after it starts a note, in which nothing is a member.
 */
final class Row {
  /** These are words by themselves. */
  private static final String SIGNS = "[]{}!";

  private static final String QUOTES = "\"'`()<>";
  private static final Pattern SPACED_DASH =
      Pattern.compile(
          "(?<=\\p{XDigit}|::)(?:\\h++[-\u2013]\\h*+|[-\u2013]\\h++|\u2013)(?=\\d++\\.\\d++\\.\\d++\\.|\\p{XDigit}{4}:)");
  private static final Pattern SPLIT_PREFIX =
      Pattern.compile("(?:\\[([\\p{XDigit}:]++)]/|(\\d) / )(?=\\d)");
  private static final Pattern LABELLED_NOTE =
      Pattern.compile(
          "(?i)(?<!\\S)(?:comment|description|remark)(?:[ =]\"[^\"]*+\"|=\\S*+|:? (?!\\S++ nomatch$).*+)");

  final Place place;
  final List<String> cells;
  final List<AddressWord> entries = new ArrayList<>();

  /** The names of the list that it belongs to and of the heading above it, or "". */
  String list = "";

  String group = "";

  /** Whether its last entry stands in brackets, where entries follow each other freely. */
  boolean isInBrackets;

  /** Whether words that are no marks stand before its first entry, in the same cell. */
  boolean hasLead;

  /** Whether anything but entries stands after its first. */
  boolean hasMore;

  /** How many brackets are open at its end. */
  int depth;

  private final boolean hasHeader;
  private MemberMark mark = MemberMark.NONE;
  private boolean isInNote;

  /** Brackets that earlier lines have opened are counted in {@code depth}. */
  Row(Place place, List<String> cells, int depth, boolean hasHeader) {
    this.place = place;
    this.cells = cells;
    this.depth = depth;
    this.hasHeader = hasHeader;
    for (int column = 0; column < cells.size(); column++) {
      isInNote &= !hasHeader && this.depth == 0;
      readCell(column);
      mark = MemberMark.of(cell(column)) == mark ? mark : MemberMark.NONE;
    }
  }

  static boolean isNumber(String word) {
    int start = word.startsWith("/") ? 1 : 0;
    for (int at = start; at < word.length(); at++) {
      if (word.charAt(at) < '0' || word.charAt(at) > '9') {
        return false;
      }
    }
    return word.length() > start;
  }

  /** {@return a line's cells, with their quotes} */
  static List<String> split(String line, String delimiters) {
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

  /** {@return a cell without its quotes, or ""} */
  String cell(int column) {
    return column < 0 || column >= cells.size() ? "" : cells.get(column).replace("\"", "").strip();
  }

  private void readCell(int column) {
    String cell = cells.get(column);
    List<String> words = wordsOf(cell);
    int before = entries.size();
    boolean lead = false;
    for (int at = 0; at < words.size(); at++) {
      String word = words.get(at);
      String text = AddressWord.textOf(word);
      boolean follows = entries.size() > before;
      if (word.equals("[") || word.equals("{")) {
        depth += isInNote && depth == 0 ? 0 : 1;
        lead &= !entries.isEmpty();
      } else if (word.equals("]") || word.equals("}")) {
        depth = Math.max(0, depth - 1);
      } else if (text != null) {
        // Words in a later cell, or in a quoted one, are prose.
        boolean isProse = lead && (before > 0 || hasHeader || cell.startsWith("\""));
        if (!isInNote && !isProse) {
          // In "Some Name:198.18.4.9" the words are a label.
          hasLead |= lead && entries.isEmpty() && !word.contains(":" + text);
          String next = at + 1 < words.size() ? words.get(at + 1) : cell(column + 1);
          add(new AddressWord(text, mark, cells.size() > 1 ? column : at, next));
        }
      } else if (!takeMark(word, at + 1 == words.size(), follows)) {
        hasMore |= !entries.isEmpty();
        lead |= !follows && Character.isLetter(word.charAt(0));
        isInNote |= follows && !isNumber(word);
      }
    }
  }

  /** Most cells are one word, and need no pattern. */
  private static List<String> wordsOf(String cell) {
    String text = cell;
    if (text.contains("]/") || text.contains(" / ")) {
      text = SPLIT_PREFIX.matcher(text).replaceAll("$1$2/");
    }
    if (text.indexOf(' ') >= 0 || text.indexOf('=') >= 0 || text.indexOf('\u2013') >= 0) {
      text = LABELLED_NOTE.matcher(SPACED_DASH.matcher(text).replaceAll("-")).replaceAll("");
    }
    List<String> words = new ArrayList<>();
    int start = 0;
    for (int at = 0; at <= text.length(); at++) {
      char c = at < text.length() ? text.charAt(at) : ' ';
      boolean isPlain = c >= '.' && c <= ':';
      boolean isExclamation = c == '!' && at > start && Character.isLetter(text.charAt(at - 1));
      if (!isPlain
          && !isExclamation
          && (SIGNS.indexOf(c) >= 0
              || QUOTES.indexOf(c) >= 0
              || c == '\t'
              || Character.isSpaceChar(c))) {
        if (at > start) {
          words.add(text.substring(start, at));
        }
        if (SIGNS.indexOf(c) >= 0) {
          words.add(Character.toString(c));
        }
        start = at + 1;
      }
    }
    return words;
  }

  /** A netmask joins the address before it. */
  private void add(AddressWord entry) {
    AddressWord last = entries.isEmpty() ? null : entries.getLast();
    if (last != null
        && !hasHeader
        && last.column() + 1 >= entry.column()
        && isMaskOf(last, entry)) {
      entries.set(entries.size() - 1, last.joined('/', entry.text()));
    } else {
      entries.add(entry);
      isInBrackets = depth > 0;
    }
    mark = mark == MemberMark.NOT ? MemberMark.NONE : mark;
  }

  /** A wildcard mask counts too, and is named as a mistake. A range may end at all ones. */
  private static boolean isMaskOf(AddressWord address, AddressWord mask) {
    String text = mask.text().toLowerCase(Locale.ROOT);
    boolean endsRange = text.equals("255.255.255.255") && address.text().endsWith(".0.0.0");
    boolean isWildcard =
        text.startsWith("0.") && (text.equals("0.0.0.0") || !address.text().startsWith("0."));
    return (text.startsWith("255.") || text.startsWith("ffff:") || isWildcard)
        && !endsRange
        && address.bare() != null
        && mask.bare() != null;
  }

  /**
   * {@return whether the word is a mark} It is for the entries after it, unless it ends its cell or
   * is a verdict after an entry. In a note, most such words are prose.
   */
  private boolean takeMark(String word, boolean isLast, boolean follows) {
    MemberMark found = MemberMark.of(word);
    boolean isVerdict = found == MemberMark.PERMIT || found == MemberMark.BLOCK;
    boolean isForPrevious =
        word.equalsIgnoreCase("nomatch")
            ? follows || isLast
            : !word.equals("!")
                && (isVerdict ? isLast || (follows && !isInNote) : isLast && !isInNote);
    if (found != MemberMark.NONE && isForPrevious && !entries.isEmpty()) {
      entries.set(
          entries.size() - 1,
          entries
              .getLast()
              .with(entries.getLast().mark() == MemberMark.NOT ? MemberMark.NOT : found));
      return !isVerdict;
    }
    if (found == MemberMark.NONE || (follows && found != MemberMark.NOT)) {
      return false;
    }
    mark = found;
    return true;
  }
}
