package dev.trieway.config.file.text;

import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.Keywords;
import dev.trieway.config.route.PrintedRoute;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.fib.Address;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Decides, once for a file, whether its {@link PairRow}s are ranges. */
final class RangeRows {
  private final Problems problems;
  private final boolean ranges;

  /** Whether no row has voted either way, and no warning has been given yet. */
  private boolean unsure;

  /** Takes a vote among the first such row and the lines after it. */
  RangeRows(PairRow first, List<String> following, Problems problems) {
    this.problems = problems;
    int inFavour = 0;
    int against = 0;
    Set<Address> seconds = new HashSet<>();
    for (int i = -1; i < following.size(); i++) {
      PairRow row = i < 0 ? first : rowOn(following.get(i));
      if (row != null && !row.certain()) {
        PairRow.Hint hint = row.hint();
        // Hosts share gateways and netmasks, but ranges seldom share an end.
        boolean shared = !seconds.add(row.ends().last()) && hint == PairRow.Hint.NONE;
        inFavour += hint == PairRow.Hint.RANGE ? 1 : 0;
        against += hint == PairRow.Hint.NO_RANGE || shared ? 1 : 0;
      }
    }
    ranges = inFavour > against;
    unsure = inFavour + against == 0;
  }

  /**
   * {@return whether the row is a range}
   *
   * @throws IllegalArgumentException if the row contradicts the file's other rows
   */
  boolean isRange(PairRow row, Place place) {
    AddressRange ends = row.ends();
    if (ranges && row.isNetwork()) {
      throw twoReadings(row, "a netmask", "ADDRESS/LENGTH");
    }
    boolean far = ends.ascends() && !ends.isWithin(8) && !ends.isAligned(8);
    if (ranges ? far && row.mayHaveGateway() : isRangeAmongGateways(row)) {
      throw twoReadings(row, "a gateway", "ADDRESS via GATEWAY");
    }
    if (unsure
        && row.resemblesRange()
        && (row.rest().isEmpty() || MaskedPrefixes.isMask(ends.last()))) {
      unsure = false;
      problems.warn(
          place,
          "%s is taken for a %s; if it ends a range, write %s-%s"
              .formatted(
                  ends.last(),
                  MaskedPrefixes.isMask(ends.last()) ? "netmask" : "gateway",
                  ends.first(),
                  ends.last()));
    }
    return ranges;
  }

  static List<PrintedRoute> routes(PairRow row, ListRows rows) {
    List<String> words = new ArrayList<>(target(row));
    words.addFirst(ListRows.ANY_PREFIX);
    return ListRows.forEachPrefixOf(row.ends(), rows.parse(words));
  }

  private static List<String> target(PairRow row) {
    List<String> rest = row.rest();
    if (rest.isEmpty() || rest.getFirst().isEmpty()) {
      return List.of();
    }
    String first = rest.getFirst();
    boolean route =
        RouteGrammar.looksLikeAddress(first)
            || Keywords.isKeyword(first)
            || ListRows.isLabelOfNumbers(rest)
            || (rest.size() > 2 && List.of("metric", "distance", "table").contains(rest.get(1)));
    // Databases add names and places after the label.
    return ListRows.target(route ? rest : List.of(first), row.delimiter());
  }

  private static boolean isRangeAmongGateways(PairRow row) {
    return row.rest().isEmpty() && row.hint() == PairRow.Hint.RANGE && row.ends().isAligned(8);
  }

  private static @Nullable PairRow rowOn(String line) {
    String text = Cells.trim(line);
    return text.startsWith(";") ? null : PairRow.of(text, Cells.firstWord(text));
  }

  private static IllegalArgumentException twoReadings(PairRow row, String other, String form) {
    return new IllegalArgumentException(
        "%s may be the end of a range or %s; write FIRST-LAST or %s"
            .formatted(row.ends().last(), other, form));
  }
}
