package dev.trieway.config.file.set;

import dev.trieway.config.file.text.Cells;
import dev.trieway.config.input.TextInput;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Pattern;

/**
 * One line of a set file, parsed into its entries. Words may stand before an address, as in {@code
 * add bad}. A word after an address starts a note, in which nothing is a member.
 */
final class Row {
  /** These are words by themselves. */
  private static final String SIGNS = "[]{}!";

  private static final String QUOTES = "\"'`()<>";

  /** These may stand between the ends of a range. In Windows-1252, an en dash is not decoded. */
  private static final Set<String> RANGE_SIGNS = Set.of("-", "to", "\ufffd");

  private static final Pattern SPACED_DASH =
      Pattern.compile(
          "(?<=\\p{XDigit}|::)(?:\\h++-\\h*+|-\\h++)(?=\\d++\\.\\d++\\.\\d++\\.|\\p{XDigit}{4}:)");

  /** An undecoded byte that touches an address, such as a no-break space in Windows-1252. */
  private static final Pattern UNDECODED_SEPARATOR =
      Pattern.compile("\ufffd(?:\\d++\\.\\d|\\p{XDigit}{4}:)|\\.[\\d/]++\ufffd");

  private static final Pattern SPLIT_PREFIX =
      Pattern.compile("(?:\\[([\\p{XDigit}:]++)]/|(\\d) / )(?=\\d)");
  private static final Pattern LABELLED_NOTE =
      Pattern.compile(
          "(?i)(?<!\\S)(?:comment|description|remark)(?:[ =]\"[^\"]*+\"|=\\S*+|:? (?!\\S++ nomatch$).*+)");

  /**
   * The brackets that are open at some point of a file.
   *
   * @param negatedDepth the depth of the one that a {@code !} stood before, as in Snort's {@code
   *     ![a,b]}, or 0
   */
  record Brackets(int depth, int negatedDepth) {
    static final Brackets NONE = new Brackets(0, 0);

    Brackets opened(boolean isNegated) {
      return new Brackets(depth + 1, isNegated ? depth + 1 : negatedDepth);
    }

    Brackets closed() {
      return new Brackets(Math.max(0, depth - 1), negatedDepth == depth ? 0 : negatedDepth);
    }
  }

  final Place place;
  final List<String> cells;
  final List<AddressWord> entries = new ArrayList<>();

  /** The names of the list that it belongs to and of the heading above it, or "". */
  String list = "";

  String group = "";

  /** Whether its last entry stands in brackets, where entries follow each other freely. */
  boolean isInBrackets;

  /**
   * Whether words other than a {@link MemberMark} stand before its first entry, in the same cell.
   */
  boolean hasLeadingWords;

  /** Whether anything but entries stands after its first. */
  boolean hasTrailingWords;

  /** The brackets that are open at its end. */
  Brackets brackets;

  private final boolean hasHeader;
  private MemberMark mark = MemberMark.NONE;
  private boolean isInNote;

  /** {@code brackets} are those that earlier lines have left open. */
  Row(Place place, List<String> cells, Brackets brackets, boolean hasHeader) {
    this.place = place;
    this.cells = cells;
    this.brackets = brackets;
    this.hasHeader = hasHeader;
    for (int column = 0; column < cells.size(); column++) {
      isInNote &= !hasHeader && this.brackets.depth() == 0;
      readCell(column);
      mark = MemberMark.of(cell(column)) == mark ? mark : MemberMark.NONE;
    }
  }

  /** {@return a cell without its quotes, or ""} */
  String cell(int column) {
    return column < 0 || column >= cells.size() ? "" : cells.get(column).replace("\"", "").strip();
  }

  private void readCell(int column) {
    String cell = cells.get(column);
    if (cell.indexOf(TextInput.UNDECODED) >= 0 && UNDECODED_SEPARATOR.matcher(cell).find()) {
      throw new BadInputException(place, TextInput.notUtf8(cell));
    }
    List<String> words = wordsOf(cell);
    int before = entries.size();
    boolean afterWords = false;
    for (int at = 0; at < words.size(); at++) {
      String word = words.get(at);
      String text = AddressWord.textOf(word);
      boolean afterEntry = entries.size() > before;
      if (word.equals("[") || word.equals("{")) {
        if (!isInNote || brackets.depth() > 0) {
          brackets = brackets.opened(takeNegation());
        }
        afterWords &= !entries.isEmpty();
      } else if (word.equals("]") || word.equals("}")) {
        brackets = brackets.closed();
      } else if (text != null) {
        // Words in a later cell, or in a quoted one, are prose.
        boolean isProse = afterWords && (before > 0 || hasHeader || cell.startsWith("\""));
        if (!isInNote && !isProse) {
          // In "Some Name:198.18.4.9" the words are a label.
          hasLeadingWords |= afterWords && entries.isEmpty() && !word.contains(":" + text);
          String entry = text + takeRangeEnd(words, at + 1);
          String next = at + 1 < words.size() ? words.get(at + 1) : cell(column + 1);
          boolean isException = takeNegation() || brackets.negatedDepth() > 0;
          add(
              new AddressWord(
                  entry,
                  isException ? MemberMark.NOT : mark,
                  cells.size() > 1 ? column : at,
                  next));
        }
      } else if (!takeMark(word, at + 1 == words.size(), afterEntry)) {
        hasTrailingWords |= !entries.isEmpty();
        afterWords |= !afterEntry && Character.isLetter(word.charAt(0));
        isInNote |= afterEntry && !Cells.isLength(word);
      }
    }
  }

  /**
   * Consumes a {@code !} that stood before this entry or bracket, and returns whether there was
   * one.
   */
  private boolean takeNegation() {
    if (mark != MemberMark.NOT) {
      return false;
    }
    if (brackets.negatedDepth() > 0) {
      throw new BadInputException(
          place, "a '!' inside '![...]' negates twice; list the members and the exceptions apart");
    }
    mark = MemberMark.NONE;
    return true;
  }

  /**
   * Removes a range sign and an address from the words, and returns the text to append to the
   * address before them. A dash with no word after the second address is certainly a range. Any
   * other form keeps its blanks.
   */
  private static String takeRangeEnd(List<String> words, int at) {
    String last =
        at + 1 < words.size() && RANGE_SIGNS.contains(words.get(at).toLowerCase(Locale.ROOT))
            ? AddressWord.textOf(words.get(at + 1))
            : null;
    if (last == null) {
      return "";
    }
    String sign = words.get(at);
    words.subList(at, at + 2).clear();
    boolean hasNote =
        at < words.size()
            && Character.isLetter(words.get(at).charAt(0))
            && AddressWord.textOf(words.get(at)) == null;
    return sign.equals("-") && !hasNote ? sign + last : " " + sign + " " + last;
  }

  /** Most cells are one word, and need no pattern. */
  private static List<String> wordsOf(String cell) {
    String text = cell.replace('\u2013', '-');
    if (text.contains("]/") || text.contains(" / ")) {
      text = SPLIT_PREFIX.matcher(text).replaceAll("$1$2/");
    }
    if (text.indexOf(' ') >= 0 || text.indexOf('=') >= 0) {
      text = LABELLED_NOTE.matcher(SPACED_DASH.matcher(text).replaceAll(" - ")).replaceAll("");
    }
    List<String> words = new ArrayList<>();
    int start = 0;
    for (int at = 0; at <= text.length(); at++) {
      char c = at < text.length() ? text.charAt(at) : ' ';
      boolean isAddressPart = c >= '.' && c <= ':';
      boolean isExclamation = c == '!' && at > start && Character.isLetter(text.charAt(at - 1));
      if (!isAddressPart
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
      isInBrackets = brackets.depth() > 0;
    }
  }

  /**
   * Whether the second word is a netmask or a wildcard mask for the first. After an address such as
   * 224.0.0.0, 255.255.255.255 is the end of a range instead.
   */
  private static boolean isMaskOf(AddressWord address, AddressWord mask) {
    String text = mask.text().toLowerCase(Locale.ROOT);
    boolean endsRange = text.equals("255.255.255.255") && address.text().endsWith(".0.0.0");
    boolean isWildcard =
        text.startsWith("0.") && (text.equals("0.0.0.0") || !address.text().startsWith("0."));
    return (text.startsWith("255.") || text.startsWith("ffff:") || isWildcard)
        && !endsRange
        && address.plainAddress() != null
        && mask.plainAddress() != null;
  }

  /**
   * {@return whether the word is a mark} A mark applies to the entries after it. If it ends its
   * cell, or is a verdict after an entry, it applies to the entry before it. In a note, most such
   * words are ignored.
   */
  private boolean takeMark(String word, boolean isLast, boolean afterEntry) {
    MemberMark found = MemberMark.of(word);
    boolean isVerdict = found == MemberMark.PERMIT || found == MemberMark.BLOCK;
    boolean isForPrevious =
        word.equalsIgnoreCase("nomatch")
            ? afterEntry || isLast
            : !word.equals("!")
                && (isVerdict ? isLast || (afterEntry && !isInNote) : isLast && !isInNote);
    if (found != MemberMark.NONE && isForPrevious && !entries.isEmpty()) {
      entries.set(
          entries.size() - 1,
          entries
              .getLast()
              .with(entries.getLast().mark() == MemberMark.NOT ? MemberMark.NOT : found));
      return !isVerdict;
    }
    if (found == MemberMark.NONE || (afterEntry && found != MemberMark.NOT)) {
      return false;
    }
    mark = found;
    return true;
  }
}
