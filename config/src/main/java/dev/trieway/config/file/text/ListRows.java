package dev.trieway.config.file.text;

import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.AddressParser;
import dev.trieway.config.route.Keywords;
import dev.trieway.config.route.PrintedRoute;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.Tokenizer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Lines that start with their destination: rows without a header, and {@code ip route} text. */
final class ListRows {
  /** Stands for a range while the rest of its row is parsed. */
  static final String ANY_PREFIX = "0.0.0.0/0";

  private static final int CACHED_ROUTES = 1 << 16;
  private static final Set<String> COUNTRIES = Set.of(Locale.getISOCountries());
  private static final Pattern COUNTRY = Pattern.compile("[A-Z]{2}");
  private static final Pattern REGION = Pattern.compile("([A-Za-z]{2}-\\w{1,3}|\\p{Lu}\\D*)?");

  private final boolean keepSpelling;

  /**
   * The parsed route for each text that follows a prefix. So in a table with few next hops, most
   * lines need no parsing and share their attributes.
   */
  private final Map<String, PrintedRoute> byText = new HashMap<>();

  private final Map<List<String>, PrintedRoute> byWords = new HashMap<>();

  ListRows(boolean keepSpelling) {
    this.keepSpelling = keepSpelling;
  }

  /** {@return whether a line with this first word is meant as a route, even a malformed one} */
  static boolean startsRoute(String first, String line) {
    if (RouteGrammar.looksLikeAddress(first)) {
      return !Titles.isDateOrTime(first);
    }
    boolean isDefault = first.equalsIgnoreCase("default");
    if (!isDefault && Keywords.type(first) == null) {
      return false;
    }
    // A title may start with "Default" or "Local" too.
    String rest = line.substring(line.indexOf(first) + first.length());
    String second = Cells.firstWord(rest);
    if (RouteGrammar.looksLikeAddress(second) || second.equalsIgnoreCase("default")) {
      return true;
    }
    return isDefault
        && (first.equals("default")
            || Keywords.isKeyword(second)
            || Cells.delimiterAfterFirstWord(line) != Cells.BLANKS);
  }

  /**
   * The fast path. Returns the route if the line is ADDRESS/LENGTH and then the same text as an
   * earlier line, else null.
   */
  @Nullable PrintedRoute cached(String line) {
    int end = endOfPrefix(line);
    PrintedRoute earlier = end < 0 ? null : byText.get(line.substring(end));
    return earlier == null ? null : earlier.at(AddressParser.prefix(line.substring(0, end)));
  }

  /** Caches the route under the text that follows the line's prefix, for {@link #cached}. */
  void remember(String line, PrintedRoute route) {
    int end = endOfPrefix(line);
    if (end >= 0) {
      cache(byText, line.substring(end), route);
    }
  }

  /** {@return the route on a line} */
  PrintedRoute route(String line) {
    List<String> words = words(Cells.trim(line));
    // A line that starts with a prefix is cached by its text, so it skips the cache of words.
    return endOfPrefix(line) < 0 ? parse(words) : RouteGrammar.parsePrinted(words, keepSpelling);
  }

  /** {@return the route in these words of the grammar} */
  PrintedRoute parse(List<String> words) {
    if (!words.getFirst().contains("/")) {
      return RouteGrammar.parsePrinted(words, keepSpelling);
    }
    List<String> rest = words.subList(1, words.size());
    PrintedRoute earlier = byWords.get(rest);
    if (earlier != null) {
      return earlier.at(AddressParser.prefix(words.getFirst()));
    }
    PrintedRoute route = RouteGrammar.parsePrinted(words, keepSpelling);
    cache(byWords, List.copyOf(rest), route);
    return route;
  }

  private static <K> void cache(Map<K, PrintedRoute> known, K text, PrintedRoute route) {
    if (known.size() == CACHED_ROUTES) {
      known.clear();
    }
    known.put(text, route);
  }

  /** {@return a route like the model for each prefix of the range} */
  static List<PrintedRoute> forEachPrefixOf(AddressRange range, PrintedRoute model) {
    return range.prefixes().stream().map(model::at).toList();
  }

  /** Returns where a leading ADDRESS/LENGTH ends, or -1 if the line starts with anything else. */
  private static int endOfPrefix(String line) {
    int at = line.indexOf('/');
    if (at <= 0 || !hasAddressCharacters(line, at)) {
      return -1;
    }
    do {
      at++;
    } while (at < line.length() && line.charAt(at) >= '0' && line.charAt(at) <= '9');
    return Cells.endOfWord(line, at) == at ? at : -1;
  }

  private static boolean hasAddressCharacters(String line, int end) {
    for (int at = 0; at < end; at++) {
      char c = line.charAt(at);
      if ((c < '0' || c > ':') && c != '.' && ((c | 0x20) < 'a' || (c | 0x20) > 'f')) {
        return false;
      }
    }
    return true;
  }

  /** Rewrites a row as the words of the grammar. */
  private static List<String> words(String line) {
    char delimiter = Cells.delimiterAfterFirstWord(line);
    // "ip -o route" joins lines with a backslash and a tab.
    List<String> cells = Cells.split(line.replace("\\\t", " "), delimiter);
    if (lacksLength(cells, delimiter)) {
      throw new IllegalArgumentException(
          "the column after "
              + Terminal.quote(cells.getFirst())
              + " is empty, and it has no length");
    }
    if (delimiter != Cells.BLANKS && isGeofeed(cells)) {
      return List.of(cells.get(0), "label", cells.get(1));
    }
    cells.removeIf(String::isEmpty);
    if (cells.size() == 1 && line.startsWith("\"")) {
      // A spreadsheet with one column quotes the whole line.
      cells = Tokenizer.split(cells.getFirst());
    }
    if (cells.isEmpty()) {
      throw new IllegalArgumentException("a route needs a prefix or 'default'");
    }
    if (Keywords.type(cells.getFirst()) != null) {
      return flatten(cells);
    }
    List<String> words = new ArrayList<>();
    words.add(destination(cells));
    words.addAll(target(cells, delimiter));
    return words;
  }

  /** RFC 8805: a prefix, a country, a region, a city and a postal code. */
  private static boolean isGeofeed(List<String> cells) {
    if (cells.size() < 3 || !RouteGrammar.looksLikeAddress(cells.getFirst())) {
      return false;
    }
    String country = cells.get(1);
    return (COUNTRY.matcher(country).matches()
            || COUNTRIES.contains(country.toUpperCase(Locale.ROOT)))
        && REGION.matcher(cells.get(2)).matches()
        && !Keywords.isKeyword(cells.get(2));
  }

  /**
   * Whether an empty second cell is a missing length. Tabs may only be there to align columns, so
   * with tabs the address must also end in zero.
   */
  private static boolean lacksLength(List<String> cells, char delimiter) {
    if (cells.size() < 2 || !cells.get(1).isEmpty() || cells.getFirst().contains("/")) {
      return false;
    }
    String first = cells.getFirst();
    return RouteGrammar.looksLikeAddress(first)
        && (delimiter != '\t' || first.endsWith(".0") || first.endsWith("::"));
  }

  /** Takes the one or two cells of the destination off the front. */
  private static String destination(List<String> cells) {
    String first = cells.removeFirst();
    if (first.contains("/") || !RouteGrammar.looksLikeAddress(first)) {
      return MaskedPrefixes.withLength(first);
    }
    if (!cells.isEmpty()
        && cells.getFirst().indexOf('/') > 0
        && RouteGrammar.looksLikeAddress(cells.getFirst())) {
      throw new IllegalArgumentException("without a header, the prefix must be the first column");
    }
    boolean more = cells.size() > 1 && !Keywords.isKeyword(cells.get(1));
    if (!cells.isEmpty() && MaskedPrefixes.isMaskOrLength(cells.getFirst(), more)) {
      return MaskedPrefixes.of(first, cells.removeFirst()).toString();
    }
    if (first.equals("0.0.0.0") || first.equals("::")) {
      throw new IllegalArgumentException(
          "%s alone is one address; write %s/0 for the default route".formatted(first, first));
    }
    return first;
  }

  /** {@return the words of the grammar for the cells after a destination} */
  static List<String> target(List<String> cells, char delimiter) {
    if (cells.isEmpty()) {
      return cells;
    }
    if (cells.size() == 1) {
      return wordsOfTarget(cells.getFirst());
    }
    List<String> words = flatten(cells);
    if (words.stream().limit(3).anyMatch(Keywords::isKeyword)) {
      return words;
    }
    if (delimiter == ',' && isLabelOfNumbers(cells)) {
      return List.of("label", String.join(",", cells));
    }
    String second = cells.get(1);
    if (!RouteGrammar.looksLikeAddress(cells.getFirst())) {
      // Most likely a mistyped keyword, which the grammar names.
      return cells;
    }
    if (cells.size() == 2 && !Cells.isNumber(second) && !RouteGrammar.looksLikeAddress(second)) {
      return List.of("via", cells.getFirst(), "dev", second);
    }
    throw new IllegalArgumentException(
        "cannot tell what "
            + Terminal.quote(second)
            + " after the gateway is; put a keyword such as 'metric' before it, or add a header");
  }

  /** {@return the words of the grammar for a gateway, a label, or such as {@code dev eth0}} */
  static List<String> wordsOfTarget(String cell) {
    String first = Cells.firstWord(cell);
    boolean grammar =
        first.equalsIgnoreCase("via")
            || first.equalsIgnoreCase("dev")
            || first.equalsIgnoreCase("nexthop")
            || RouteGrammar.looksLikeAddress(first);
    if (grammar) {
      return Tokenizer.split(cell);
    }
    return cell.equals("-") ? List.of() : List.of(cell);
  }

  /** {@return whether the cells are a label such as {@code 64500,64501} that was not quoted} */
  static boolean isLabelOfNumbers(List<String> cells) {
    return cells.stream().allMatch(cell -> cell.matches("[0-9][0-9_]*"));
  }

  private static List<String> flatten(List<String> cells) {
    List<String> words = new ArrayList<>();
    for (String cell : cells) {
      boolean isValue = !words.isEmpty() && List.of("label", "dev").contains(words.getLast());
      words.addAll(isValue || cell.indexOf(' ') < 0 ? List.of(cell) : Tokenizer.split(cell));
    }
    return words;
  }
}
