package dev.trieway.config.file.set;

import static dev.trieway.config.file.text.Cells.DELIMITERS;
import static java.util.Objects.requireNonNull;

import dev.trieway.config.file.text.AddressRange;
import dev.trieway.config.file.text.Cells;
import dev.trieway.config.file.text.Column;
import dev.trieway.config.input.InputLimits;
import dev.trieway.config.input.LineReader;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Terminal;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Finds the members in lines of text. The first rows are held as a sample, from which the {@link
 * RowFormat} is inferred.
 */
final class TextMembers {

  /** What starts a comment that ends with its line, and a comment that has an end of its own. */
  private static final Pattern COMMENT =
      Pattern.compile(
          "\"[^\"]*+\"|(?<block>(?:(?<!\\S)/\\*|<!--).*?(?:\\*/|-->|(?<open>$)))|(?<rest>(?:#|(?<![\\w:])//|(?<=\\d)//).*+)");

  /** A line that is a comment, or that describes an ipset. */
  private static final Pattern IGNORED_LINE =
      Pattern.compile(
          "[%#]|\"#|--\\s|!(?!\\[$|[\\h\\[]*+\\p{XDigit}*+[.:]\\S)|create\\h|Header:|[-\\h]*+(?:<|(?=\\w++:))(?:descr(?:iption)?|remarks?|notes?|reason|comment)[:>]");

  private static final Pattern LIST_NAME =
      Pattern.compile(
          "(?:add element \\S++ \\S++ |.{0,40}?prefix-list |table <|.{0,200}?\\blist=|(?:add|set|chain|define|Name:)\\h++)([\\w-]++)(?![^\\s>])");

  /** A key of YAML or TOML, or a section of an INI file. */
  private static final Pattern GROUP =
      Pattern.compile("[-\\h\\[]*+([\\p{L}_][\\w-]*+)(?::$|]$|\\h*+[:=]\\h*+\\[)");

  /** An entry of nginx's {@code geo} or {@code map} whose value counts as false. */
  private static final Pattern ZERO_VALUE =
      Pattern.compile("([.:][\\p{XDigit}/]*+)\\h++(?:0|\"0?\"|'0?')\\h*+;");

  private static final Pattern COMMENT_END = Pattern.compile("\\*/|-->");
  private static final Pattern OPEN_QUOTE = Pattern.compile("(?:^|[,;|\\t])\"(?:[^\"]++|\"\")*+$");
  private static final Pattern REMOVAL = Pattern.compile("(?:no|del|delete) ");
  private static final int MOST_LINES_IN_A_CELL = 50;

  private static final Pattern HEADING =
      Pattern.compile("|\\p{L}[\\p{L}\\d_#/()-]*+(?:[ .][\\p{L}\\d_#/()-]++){0,3}");

  private final String name;
  private final MemberCollector members;
  private final SetOptions options;
  private final List<Row> sample = new ArrayList<>();
  private @Nullable RowFormat format;
  private @Nullable Headings headings;
  private String delimiters = DELIMITERS;
  private String list = "";
  private String group = "";
  private Row.Brackets brackets = Row.Brackets.NONE;
  private boolean isInComment;
  private boolean warnedOfGateway;

  /** Whether the last row started with its entry. */
  private boolean followsMember;

  private long rows;

  /** How many lines have no entry and are no header or list name, and the first of them. */
  private long linesWithoutEntry;

  private @Nullable Row firstWithoutEntry;

  TextMembers(String name, MemberCollector members) {
    this.name = name;
    this.members = members;
    options = members.options;
  }

  void read(LineReader lines) throws IOException {
    for (String line = lines.next(); line != null; line = lines.next()) {
      Place place = Place.line(name, lines.number());
      if (headings != null
          && line.indexOf('"') >= 0
          && Cells.hasUnclosedQuote(line)
          && OPEN_QUOTE.matcher(line).find()) {
        readQuotedLines(line, place, lines);
      } else if (format != null
          && options.column() == null
          && !isInComment
          && members.addIfPlain(line, group, list, place)) {
        rows++;
      } else {
        readLine(line, place);
      }
    }
    flushSample();
    Row other = firstWithoutEntry;
    boolean isEmptyList = headings != null || !list.isEmpty();
    if (other != null && (rows == 0 ? !isEmptyList : linesWithoutEntry > 20 + 10 * rows)) {
      throw new BadInputException(
          other.place, noAddress(other) + "; most of the file is no list of addresses");
    }
  }

  /** Joins the lines of a quoted cell. If the quote is never closed, each line is read as a row. */
  private void readQuotedLines(String first, Place place, LineReader reader) throws IOException {
    List<String> lines = new ArrayList<>(List.of(first));
    for (String line; lines.size() < MOST_LINES_IN_A_CELL && (line = reader.next()) != null; ) {
      lines.add(line);
      if (Cells.hasUnclosedQuote(line)) {
        readLine(String.join(" and ", lines), place);
        return;
      }
    }
    for (int i = 0; i < lines.size(); i++) {
      readLine(lines.get(i), Place.line(name, place.position() + i));
    }
  }

  private void readLine(String whole, Place place) {
    String line = whole;
    if (isInComment) {
      Matcher end = COMMENT_END.matcher(whole);
      if (!end.find()) {
        return;
      }
      line = whole.substring(end.end());
    }
    String text = line.strip();
    isInComment = false;
    boolean startsWithDigit = !text.isEmpty() && Character.isDigit(text.charAt(0));
    if ((!startsWithDigit && IGNORED_LINE.matcher(text).lookingAt())
        || (text.startsWith(";") && !delimiters.equals(";"))) {
      if (rows == 0 && text.length() > 1 && options.column() != null) {
        takeHeader(text.substring(1));
      }
      return;
    }
    Matcher named = LIST_NAME.matcher(text);
    boolean namesList = !startsWithDigit && named.lookingAt();
    list = namesList ? named.group(1) : list;
    Matcher heading = GROUP.matcher(text);
    boolean namesGroup = !startsWithDigit && heading.lookingAt();
    group = namesGroup ? heading.group(1) : group;
    members.isPrefixList |= text.contains(" prefix-list ");
    // Under a header, a note such as "Uplink #2" hides no later column.
    List<String> cells =
        headings == null
            ? Cells.splitRaw(withZeroAsDeny(uncommented(text), place), delimiters)
            : Cells.splitRaw(line, delimiters).stream().map(this::uncommented).toList();
    Row row = new Row(place, cells, brackets, headings != null && cells.size() > 1);
    if (rows == 0 && headings != null && !row.entries.isEmpty() && isTitle(headings, row)) {
      headings = null;
      delimiters = DELIMITERS;
      readLine(line, place);
      return;
    }
    if (row.hasLeadingWords && !row.entries.isEmpty() && text.endsWith(".") && cells.size() == 1) {
      row.entries.clear(); // An address in a sentence is not a member.
    } else if (!row.entries.isEmpty() && REMOVAL.matcher(text).lookingAt()) {
      members.mistyped(place, "a line cannot take a member out again");
      return;
    }
    row.list = list;
    row.group = group;
    boolean isStructure =
        brackets.depth() > 0 || row.brackets.depth() > 0 || namesList || namesGroup;
    brackets = row.brackets;
    completeEntries(row);
    if (!row.entries.isEmpty()) {
      rows++;
      followsMember = !row.hasLeadingWords && row.entries.getFirst().mark() == MemberMark.NONE;
      sample.add(row);
      if (format != null || sample.size() == InputLimits.LOOKAHEAD_LINES) {
        flushSample();
      }
    } else if (!isStructure
        && cells.stream().anyMatch(cell -> cell.chars().anyMatch(Character::isLetterOrDigit))
        && !takeHeader(uncommented(text))) {
      takeLineWithoutEntry(row);
    }
  }

  /**
   * Whether a value of 0 takes an address out of the set depends on how nginx uses the variable, so
   * the user must say.
   */
  private String withZeroAsDeny(String text, Place place) {
    if (text.indexOf(';') < 0 || !ZERO_VALUE.matcher(text).find()) {
      return text;
    }
    if (options.denyIsMember() == null) {
      throw new BadInputException(
          place,
          "an entry with the value 0 may be a member or an exception; give the set deny = \"member\" or deny = \"exception\"");
    }
    return ZERO_VALUE.matcher(text).replaceAll("$1 deny;");
  }

  /** {@return whether the first row shows that what was taken for its header is none} */
  private boolean isTitle(Headings header, Row first) {
    return header.names().size() != first.cells.size()
        && !header.columns().contains(Column.DESTINATION)
        && header.names().stream().noneMatch(options::chooses);
  }

  /**
   * A line without an address draws a warning if it follows a member. Otherwise it may be a title,
   * and is only counted.
   */
  private void takeLineWithoutEntry(Row row) {
    if (followsMember && list.isEmpty()) {
      members.mistyped(row.place, noAddress(row));
    } else if (linesWithoutEntry++ == 0) {
      firstWithoutEntry = row;
    }
  }

  private void completeEntries(Row row) {
    try {
      if (headings != null && row.cells.size() > 1) {
        List<AddressWord> entries = headings.entriesOf(row);
        row.entries.clear();
        row.entries.addAll(entries);
      } else if (row.entries.isEmpty()) {
        String[] words = String.join(" ", row.cells).replace("\"", "").split(" +", 3);
        if (words.length > 1 && words[0].matches("\\d+") && words[1].matches("\\d{8,}")) {
          AddressRange range = AddressRange.parse(words[0], words[1]);
          row.entries.add(
              new AddressWord(range.first() + "-" + range.last(), MemberMark.NONE, 0, ""));
        }
      }
    } catch (IllegalArgumentException e) {
      members.mistyped(row.place, String.valueOf(e.getMessage()));
      row.entries.clear();
    }
  }

  /**
   * {@return whether the line is a header} After the first row, it must name the column of the
   * addresses.
   */
  private boolean takeHeader(String line) {
    for (char delimiter : (DELIMITERS + " ").toCharArray()) {
      String only = Character.toString(delimiter);
      List<String> names =
          Cells.splitRaw(delimiter == ' ' ? line.strip().replaceAll(" +", " ") : line, only)
              .stream()
              .map(cell -> cell.replace("\"", ""))
              .toList();
      Headings found = new Headings(names);
      boolean isSentence = delimiter == ' ' && found.columns().contains(Column.UNKNOWN);
      boolean namesColumn =
          (found.columns().contains(Column.DESTINATION) && !isSentence)
              || names.stream().anyMatch(options::chooses);
      boolean areNames = names.stream().allMatch(each -> HEADING.matcher(each).matches());
      if (names.size() > 1 && (namesColumn || (areNames && rows == 0 && delimiter != ' '))) {
        flushSample();
        format = null;
        headings = found;
        delimiters = delimiter == ' ' ? DELIMITERS : only;
        return true;
      }
    }
    return false;
  }

  private String uncommented(String text) {
    if (!text.contains("#")
        && !text.contains("//")
        && !text.contains("/*")
        && !text.contains("<!--")) {
      return text;
    }
    return COMMENT
        .matcher(text)
        .replaceAll(found -> {
          isInComment |= found.group("open") != null;
          return found.group("block") != null || found.group("rest") != null ? " " : "$0";
        });
  }

  private void flushSample() {
    if (format == null && !sample.isEmpty()) {
      format = new RowFormat(sample, headings != null && !delimiters.equals(DELIMITERS));
      if (format.mayHaveSizes && options.column() == null) {
        throw new BadInputException(
            sample.getFirst().place,
            "the number after each address may be how many there are; write the blocks as prefixes, or give the set a 'column' to take the addresses alone");
      }
    }
    sample.forEach(row -> take(row, requireNonNull(format)));
    sample.clear();
  }

  private void take(Row row, RowFormat file) {
    AddressWord first = row.entries.getFirst();
    members.checkGroup(row.group, row.place);
    if (row.hasLeadingWords && file.startsWithEntries && first.mark() == MemberMark.NONE) {
      members.problems.warn(
          row.place,
          "skipped: unlike the other lines, this one has words before "
              + Terminal.quote(first.text()));
      return;
    }
    for (AddressWord entry : options.column() == null ? entriesOf(row, file) : chosen(row)) {
      boolean hasLength =
          entry.next().startsWith("/")
              ? Cells.isLength(entry.next()) && entry.plainAddress() != null
              : file.hasLengths && RowFormat.lengthAfter(entry) >= 0;
      if (hasLength && !RowFormat.isNetworkOrHost(entry)) {
        members.mistyped(
            row.place, "%s is not the start of a /%s".formatted(entry.text(), entry.next()));
      } else {
        members.add(
            hasLength ? entry.joined('/', entry.next().replace("/", "")).text() : entry.text(),
            entry.mark(),
            headings != null && row.cells.size() > 1 && row.entries.size() == 1
                ? columnName(entry)
                : row.list,
            row.place);
      }
    }
  }

  private List<AddressWord> entriesOf(Row row, RowFormat file) {
    List<AddressWord> entries = row.entries;
    if (entries.size() == 1
        || row.isInBrackets
        || entries.stream()
            .skip(1)
            .allMatch(entry ->
                entry.mark() == MemberMark.NOT
                    || (entry.mark() != MemberMark.NONE
                        && entry.mark() == entries.getFirst().mark()
                        && headings == null))) {
      return entries;
    }
    RowFormat.RowMeaning meaning =
        file.meaning == RowFormat.RowMeaning.UNKNOWN && !file.isTable
            ? new RowFormat(List.of(row), headings != null).meaning
            : file.meaning;
    if (meaning == RowFormat.RowMeaning.MEMBERS) {
      return entries;
    } else if (meaning == RowFormat.RowMeaning.RANGE) {
      return asRange(row);
    } else if (meaning == RowFormat.RowMeaning.UNKNOWN && file.isTable) {
      throw MemberCollector.whichColumn(
          row.place,
          entries.stream().map(this::columnName).distinct().toList(),
          RowFormat.rangeOf(row) == null ? "" : ", or \"range\" for a range's ends");
    } else if (meaning == RowFormat.RowMeaning.UNKNOWN || !warnedOfGateway) {
      warnedOfGateway = true;
      members.problems.warn(
          row.place,
          "%s is taken for %s, and is no member; give the set column = 1 if that is right, or column = \"all\""
              .formatted(
                  entries.get(1).text(),
                  meaning == RowFormat.RowMeaning.UNKNOWN ? "a note" : "a gateway"));
    }
    return entries.subList(0, 1);
  }

  private List<AddressWord> chosen(Row row) {
    if (options.chooses(SetOptions.ALL)
        || options.chooses(row.list)
        || options.chooses(row.group)) {
      return row.entries;
    }
    boolean hasSuchHeading =
        headings != null && headings.names().stream().anyMatch(options::chooses);
    return options.chooses(SetOptions.RANGE) && !hasSuchHeading
        ? asRange(row)
        : row.entries.stream()
            .filter(entry ->
                options.chooses(columnName(entry))
                    || options.chooses(Integer.toString(entry.column() + 1)))
            .toList();
  }

  private static List<AddressWord> asRange(Row row) {
    AddressWord first = row.entries.getFirst();
    return List.of(
        row.entries.size() == 1 || first.plainAddress() == null
            ? first
            : first.joined('-', row.entries.get(1).text()));
  }

  private String columnName(AddressWord entry) {
    return headings == null ? Integer.toString(entry.column() + 1) : headings.name(entry.column());
  }

  private static String noAddress(Row row) {
    return "there is no address in " + Terminal.quote(String.join(" ", row.cells));
  }
}
