package dev.trieway.config.file.text;

import dev.trieway.config.input.InputLimits;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problem;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.problem.Suggestions;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.RouteGrammar;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The lines above the first route. They may be a title, the start of a router's config, or routes
 * with a typing error, and only what follows tells which.
 */
final class Titles {
  private static final Pattern SEPARATORS = Pattern.compile("[\\s,;|\"()]+");
  private static final Pattern DATE_OR_TIME =
      Pattern.compile(
          "\\d\\d?[./]\\d\\d?[./]\\d{4}|\\d{4}[./]\\d\\d?[./]\\d\\d?"
              + "|(\\d{4}-\\d\\d-\\d\\dT)?\\d\\d?:\\d\\d(:\\d\\d)?[-+.:\\dZ]*+(?<!::)");

  /** Digits around a dot, two colons, or a length: the remains of a prefix. */
  private static final Pattern DAMAGED_PREFIX =
      Pattern.compile("^\\W?\\d+[.,:/]+\\w|\\d[.,]+\\w+[.,]+\\d|::|[.:]\\w*/\\d|\\d/\\d{1,3}$");

  private static final Pattern COMMAS_FOR_DOTS = Pattern.compile("\"?\\d+[,; ]\\d");

  private final Problems problems;
  private final List<Problem> suspects = new ArrayList<>();
  private @Nullable Problem first;
  private int count;

  Titles(Problems problems) {
    this.problems = problems;
  }

  static boolean isDateOrTime(String word) {
    return word.indexOf('/') <= 4 && !word.contains("::") && DATE_OR_TIME.matcher(word).matches();
  }

  void add(String line, Place place) {
    if (first == null) {
      first =
          new Problem(
              place, Terminal.quote(line) + " is not a route, and no line of this file is one");
    }
    if (++count > InputLimits.TITLE_LINES) {
      throw new BadInputException(
          first.place(),
          "none of the " + InputLimits.TITLE_LINES + " lines from here on is a route");
    }
    if (suspects.size() > Problems.LIMIT) {
      return;
    }
    List<String> words =
        SEPARATORS
            .splitAsStream(line)
            .filter(word -> !word.isEmpty() && !isDateOrTime(word))
            .toList();
    if (COMMAS_FOR_DOTS.matcher(line).lookingAt() || (!words.isEmpty() && resemblesRoute(words))) {
      suspects.add(
          new Problem(
              place,
              Terminal.quote(line)
                  + " looks like a route with a typing error; if it is a title, start it with #"));
    } else if (words.stream().anyMatch(RouteGrammar::looksLikeAddress)
        || resemblesRange(line, words)) {
      suspects.add(new Problem(place, Terminal.quote(line) + " is skipped as a title", true));
    }
  }

  /** Reports what the lines turned out to be, and forgets them. */
  void settle(boolean tableFollows, boolean routerConfig) {
    if (!tableFollows && first != null && suspects.stream().allMatch(Problem::warning)) {
      problems.add(first);
    } else if (!routerConfig) {
      suspects.forEach(problems::add);
    }
    first = null;
    suspects.clear();
  }

  /** A row of two decimal addresses, of which one is damaged. */
  private static boolean resemblesRange(String line, List<String> words) {
    return line.chars().anyMatch(c -> Cells.DELIMITERS.indexOf(c) >= 0)
        && words.stream()
            .limit(3)
            .anyMatch(word -> Cells.isNumber(word) && word.length() >= PairRow.LEAST_DIGITS);
  }

  private static boolean resemblesRoute(List<String> words) {
    String first = words.getFirst();
    if (first.length() < 100 && DAMAGED_PREFIX.matcher(first).find()) {
      return true;
    }
    if (words.size() == 1) {
      return false;
    }
    String second = words.get(1);
    boolean nextHopFollows = second.equals("via") || second.equals("dev");
    boolean nearDefault = Suggestions.closest(first, List.of("default")).isPresent();
    return nextHopFollows
        || (RouteGrammar.looksLikeAddress(second) && !first.endsWith(":"))
        || (nearDefault && words.size() == 2 && !first.equalsIgnoreCase("default"))
        || second.equals("default")
        || Collections.indexOfSubList(words, List.of("default", "via")) >= 0
        || Collections.indexOfSubList(words, List.of("default", "dev")) >= 0
        || words.stream()
            .anyMatch(word -> word.contains("/") && RouteGrammar.looksLikeAddress(word));
  }
}
