package dev.trieway.config.file.text;

import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.Keywords;
import dev.trieway.config.route.PrintedRoute;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.fib.Address;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The header of a table, and the reading of the rows below it. */
final class Header {
  private static final Set<String> NOTHING = Set.of("", "-", "*", "on-link");
  private static final Set<String> NO_GATEWAY = Set.of("0.0.0.0", "::", "[::]");
  private static final List<Column> KEYWORD_COLUMNS =
      List.of(Column.METRIC, Column.DISTANCE, Column.TABLE, Column.TOS, Column.DSCP, Column.BACKUP);

  private final char delimiter;
  private final int width;
  private final Map<Column, Integer> positions = new EnumMap<>(Column.class);
  private final List<String> unused = new ArrayList<>();

  /**
   * The columns in which {@code #} starts no comment, so that "Uplink #2" does not end a row. These
   * are the ones that do not affect the route, except the last.
   */
  private final BitSet freeText = new BitSet();

  /** The column whose heading names an end of a range, though no other does, or -1. */
  private int unpairedRangeEnd = -1;

  private Header(char delimiter, List<String> headings) {
    this.delimiter = delimiter;
    this.width = headings.size();
    int firstUnknown = -1;
    List<Column> columns = Column.ofAll(headings);
    for (int i = 0; i < width; i++) {
      Column column = columns.get(i);
      if (column == Column.DESTINATION
          && positions.containsKey(column)
          && List.of("prefix", "cidr", "subnet").contains(Column.key(headings.get(i)))) {
        column = Column.LENGTH;
      }
      if (column == Column.UNKNOWN
          && Set.of(Column.FIRST, Column.LAST).contains(Column.of(headings.get(i)))) {
        unpairedRangeEnd = i;
      }
      if (column == Column.UNKNOWN && firstUnknown < 0) {
        firstUnknown = i;
      }
      if (column == Column.UNKNOWN
          || (positions.putIfAbsent(column, i) != null && column != Column.REMARK)) {
        unused.add(headings.get(i));
      }
    }
    if (!hasTarget() && firstUnknown >= 0) {
      positions.put(Column.TARGET, firstUnknown);
      unused.remove(headings.get(firstUnknown));
    } else if (!hasTarget() && width == 2 && positions.containsKey(Column.REMARK)) {
      positions.put(Column.LABEL, positions.get(Column.REMARK));
    }
    freeText.set(0, width - 1);
    positions.forEach((column, position) -> {
      if (column != Column.REMARK) {
        freeText.clear(position);
      }
    });
  }

  /** {@return the header on this line, or null if it is none} */
  static @Nullable Header parse(String line) {
    if (Cells.hasUnclosedQuote(line)) {
      return null;
    }
    for (char delimiter : Cells.DELIMITERS.toCharArray()) {
      List<String> headings =
          line.indexOf(delimiter) < 0 ? List.of() : Cells.split(line, delimiter);
      if (namesDestination(headings)) {
        return new Header(delimiter, headings);
      }
    }
    // Between blanks, a title such as "Route table" must not pass for a header.
    List<String> headings = joinPhrases(Cells.split(line, Cells.BLANKS));
    if (!namesDestination(headings) || Column.ofAll(headings).contains(Column.UNKNOWN)) {
      return null;
    }
    Header header = new Header(Cells.BLANKS, headings);
    return header.width == 1 || header.hasTarget() || header.hasSecondHalf() ? header : null;
  }

  void warnOfUnusedColumns(Place place, Problems problems) {
    unused.forEach(
        heading -> problems.warn(place, "the column " + Terminal.quote(heading) + " is not used"));
  }

  /** {@return the cells of a row of this table that has a destination, else null} */
  @Nullable List<String> cellsOfRow(String line) {
    String text = Cells.trim(line);
    // Under "Note;Prefix", a row without a note starts like a comment.
    boolean comment = text.startsWith("!") || (text.startsWith(";") && delimiter != ';');
    if (comment || width == 1 || !hasDelimiterIn(line)) {
      return null;
    }
    List<String> cells = split(line);
    String destination = cell(cells, Column.DESTINATION);
    boolean grammar =
        delimiter == Cells.BLANKS && cells.size() > 2 && Keywords.isKeyword(cells.get(1));
    return !grammar
            && (RouteGrammar.looksLikeAddress(destination)
                || destination.equalsIgnoreCase("default")
                || (positions.containsKey(Column.LAST) && Cells.isNumber(destination))
                || (destination.isEmpty() && !cell(cells, Column.LAST).isEmpty()))
        ? cells
        : null;
  }

  /**
   * {@return whether a quoted cell goes on in the next line} It does not if that line is a complete
   * row itself.
   */
  boolean isContinued(String row, String next) {
    return row.indexOf('"') >= 0 && !isWhole(row) && !(isWhole(next) && cellsOfRow(next) != null);
  }

  private boolean isWhole(String row) {
    try {
      split(row);
      return true;
    } catch (IllegalArgumentException quoteNotClosed) {
      return false;
    }
  }

  /** {@return whether the rest of a row means the same whatever its first cell} */
  boolean startsWithWholePrefix() {
    return positions.getOrDefault(Column.DESTINATION, -1) == 0
        && !hasSecondHalf()
        && !positions.containsKey(Column.FLAGS);
  }

  boolean hasDelimiterIn(String line) {
    return delimiter == Cells.BLANKS || line.indexOf(delimiter) >= 0;
  }

  List<String> split(String line) {
    return Cells.split(line, delimiter, freeText::get);
  }

  /** {@return the routes of a row: one, or those of a range, or none} */
  List<PrintedRoute> routes(List<String> row, ListRows rows, KernelRows kernel, Place place) {
    List<String> cells = fitToHeader(row);
    if (positions.containsKey(Column.FLAGS)) {
      int at = positions.getOrDefault(Column.PORT, width);
      String port = at < cells.size() ? cells.get(at) : "";
      List<String> words =
          kernel.words(
              destination(cells),
              cell(cells, Column.TARGET),
              cell(cells, Column.FLAGS),
              number(cells, Column.METRIC),
              port,
              place);
      return words == null ? List.of() : List.of(rows.parse(words));
    }
    String first = cell(cells, Column.DESTINATION);
    refuseHalfRange(first, cells);
    if (first.isEmpty() && positions.containsKey(Column.LAST)) {
      throw new IllegalArgumentException("the range has no first address");
    }
    AddressRange range =
        positions.containsKey(Column.LAST)
            ? AddressRange.parse(first, cell(cells, Column.LAST))
            : AddressRange.dashed(first);
    return range == null
        ? List.of(rows.parse(words(destination(cells), cells)))
        : ListRows.forEachPrefixOf(range, rows.parse(words(ListRows.ANY_PREFIX, cells)));
  }

  /** If the header names one end of a range, a plain address may be the other end or a host. */
  private void refuseHalfRange(String destination, List<String> cells) {
    if (unpairedRangeEnd >= 0
        && unpairedRangeEnd < cells.size()
        && RouteGrammar.looksLikeAddress(cells.get(unpairedRangeEnd))
        && !positions.containsKey(Column.LENGTH)
        && Address.parseOrNull(destination) != null) {
      throw new IllegalArgumentException(
          "the header names only one end of a range; call the two columns 'start' and 'end'");
    }
  }

  private List<String> words(String destination, List<String> cells) {
    List<String> words = new ArrayList<>();
    words.add(destination);
    String type = cell(cells, Column.TYPE);
    String target = cell(cells, Column.TARGET);
    String port = cell(cells, Column.PORT);
    if (Keywords.type(type) != null && !type.equalsIgnoreCase("connected")) {
      words.addFirst(type);
    }
    if (!target.isEmpty() && (port.isEmpty() || !NO_GATEWAY.contains(target))) {
      words.addAll(ListRows.wordsOfTarget(target));
    } else if (port.isEmpty() && words.size() == 1 && !cell(cells, Column.LABEL).isEmpty()) {
      words.addAll(List.of("label", cell(cells, Column.LABEL)));
    }
    if (!port.isEmpty()) {
      words.addAll(List.of("dev", port));
    }
    for (Column column : KEYWORD_COLUMNS) {
      if (!cell(cells, column).isEmpty()) {
        words.add(column.name().toLowerCase(Locale.ROOT));
        words.addAll(
            column == Column.BACKUP
                ? ListRows.wordsOfTarget(cell(cells, column))
                : List.of(number(cells, column)));
      }
    }
    return words;
  }

  private String destination(List<String> cells) {
    String destination = cell(cells, Column.DESTINATION);
    String length = number(cells, Column.LENGTH);
    if (destination.isEmpty()) {
      throw new IllegalArgumentException("the row has no prefix");
    }
    if (destination.equalsIgnoreCase("default") && length.equals("0.0.0.0")) {
      return "0.0.0.0/0";
    }
    if (destination.contains("/") || destination.equalsIgnoreCase("default")) {
      int slash = destination.indexOf('/');
      String prefix = MaskedPrefixes.withLength(destination);
      if (slash >= 0 && !length.isEmpty()) {
        String address = destination.substring(0, slash);
        if (!MaskedPrefixes.of(address, length)
            .equals(MaskedPrefixes.of(address, destination.substring(slash + 1)))) {
          throw new IllegalArgumentException(
              Terminal.quote(destination) + " disagrees with " + Terminal.quote(length));
        }
      }
      return prefix;
    }
    return positions.containsKey(Column.LENGTH)
        ? MaskedPrefixes.of(destination, length).toString()
        : destination;
  }

  /**
   * More cells than headings are an error, unless they are an unquoted last label such as
   * 64500,64501.
   */
  private List<String> fitToHeader(List<String> cells) {
    if (cells.size() <= width) {
      return cells;
    }
    List<String> tail = cells.subList(width - 1, cells.size());
    boolean lastIsLabel =
        positions.getOrDefault(Column.LABEL, positions.getOrDefault(Column.TARGET, -1))
            == width - 1;
    if (delimiter != ',' || !lastIsLabel || !ListRows.isLabelOfNumbers(tail)) {
      throw new IllegalArgumentException(
          "the row has %d columns and the header has %d".formatted(cells.size(), width));
    }
    List<String> joined = new ArrayList<>(cells.subList(0, width - 1));
    joined.add(String.join(",", tail));
    return joined;
  }

  private String cell(List<String> cells, Column column) {
    int position = positions.getOrDefault(column, cells.size());
    String cell = position < cells.size() ? cells.get(position) : "";
    return NOTHING.contains(cell.toLowerCase(Locale.ROOT)) ? "" : cell;
  }

  /** Data frames write 5.0 for 5 in a column that has an empty cell. */
  private String number(List<String> cells, Column column) {
    String cell = cell(cells, column);
    boolean whole = cell.endsWith(".0") && Cells.isNumber(cell.substring(0, cell.length() - 2));
    return whole ? cell.substring(0, cell.length() - 2) : cell;
  }

  /** {@return whether the destination takes two columns} */
  private boolean hasSecondHalf() {
    return positions.containsKey(Column.LENGTH) || positions.containsKey(Column.LAST);
  }

  private boolean hasTarget() {
    return positions.containsKey(Column.TARGET)
        || positions.containsKey(Column.PORT)
        || positions.containsKey(Column.LABEL);
  }

  private static boolean namesDestination(List<String> headings) {
    return Column.ofAll(headings).contains(Column.DESTINATION)
        && headings.stream().noneMatch(RouteGrammar::looksLikeAddress);
  }

  /** Makes one heading of "Next" and "Hop". */
  private static List<String> joinPhrases(List<String> words) {
    List<String> headings = new ArrayList<>();
    for (String word : words) {
      if (!headings.isEmpty() && Column.of(headings.getLast() + word) != Column.UNKNOWN) {
        headings.add(headings.removeLast() + " " + word);
      } else {
        headings.add(word);
      }
    }
    return headings;
  }
}
