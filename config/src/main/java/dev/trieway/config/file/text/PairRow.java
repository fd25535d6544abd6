package dev.trieway.config.file.text;

import dev.trieway.config.route.Keywords;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A row without a header that starts with two addresses. The second may be a netmask, the end of a
 * range, or a host route's gateway.
 *
 * @param rest the cells after them
 * @param certain whether it is certainly a range, because it has a dash or is two decimal numbers
 */
record PairRow(AddressRange ends, List<String> rest, char delimiter, boolean certain) {
  /** One row's vote on whether such rows in its file are ranges. */
  enum Hint {
    RANGE,
    NO_RANGE,
    NONE
  }

  private static final Pattern PORT = Pattern.compile("[a-z][a-z-]*\\d[\\w.-]*");
  private static final Pattern SPACED_DASH =
      Pattern.compile("^(\"?[\\p{XDigit}.:]++)\\h*+[-\u2013]\\h*+(?=\\p{XDigit}*+[.:])");

  /** The fewest digits of a range's end in decimal: 0.255.255.255 has eight. A year has fewer. */
  static final int LEAST_DIGITS = 8;

  /** {@return the row on a trimmed line with this first word, or null if it is no such row} */
  static @Nullable PairRow of(String line, String firstWord) {
    if (!mayBePair(line, firstWord)) {
      return null;
    }
    String text = SPACED_DASH.matcher(line).replaceFirst("$1-");
    char delimiter = Cells.delimiterAfterFirstWord(text);
    try {
      List<String> cells = Cells.split(text, delimiter);
      AddressRange dashed = cells.isEmpty() ? null : AddressRange.dashed(cells.getFirst());
      if (dashed != null) {
        return new PairRow(dashed, cells.subList(1, cells.size()), delimiter, true);
      }
      return cells.size() < 2 ? null : ofColumns(cells, delimiter);
    } catch (IllegalArgumentException notAddresses) {
      // The reader of ordinary rows names the fault.
      return null;
    }
  }

  /** A quick test, so that most other rows are not split twice. */
  private static boolean mayBePair(String line, String first) {
    if (first.contains("/")
        || !(Cells.isNumber(first) || first.contains(".") || first.contains(":"))) {
      return false;
    }
    String second = Cells.firstWord(line.substring(line.indexOf(first) + first.length()));
    return first.contains("-")
        || first.contains("\u2013")
        || second.startsWith("-")
        || second.startsWith("\u2013")
        || Cells.isNumber(second)
        || RouteGrammar.looksLikeAddress(second);
  }

  private static @Nullable PairRow ofColumns(List<String> cells, char delimiter) {
    boolean numbers = Cells.isNumber(cells.get(0));
    if (numbers
        ? cells.get(1).length() < LEAST_DIGITS
        : !RouteGrammar.looksLikeAddress(cells.get(1))) {
      return null;
    }
    AddressRange ends = AddressRange.parse(cells.get(0), cells.get(1));
    List<String> rest = cells.subList(2, cells.size());
    if (ends.first().family() != ends.last().family()) {
      return null;
    }
    // MaxMind's older files give the range again, as numbers.
    boolean repeated =
        rest.size() > 2
            && Cells.isNumber(rest.get(0))
            && Cells.isNumber(rest.get(1))
            && ends.equals(AddressRange.parse(rest.get(0), rest.get(1)));
    return new PairRow(ends, rest.subList(repeated ? 2 : 0, rest.size()), delimiter, numbers);
  }

  Hint hint() {
    if (!ends.ascends() || isNetwork()) {
      return Hint.NO_RANGE;
    }
    if (MaskedPrefixes.isMask(ends.last()) || ends.last().high() >>> 56 == 0xff) {
      return Hint.NONE;
    }
    boolean wholeBlocks = ends.isAligned(8) || (ends.isAligned(6) && ends.prefixes().size() == 1);
    return wholeBlocks || (!mayHaveGateway() && ends.isWithin(8)) ? Hint.RANGE : Hint.NONE;
  }

  /** {@return whether it reads well as a network of several addresses and its netmask} */
  boolean isNetwork() {
    Address mask = ends.last();
    int length = MaskedPrefixes.ones(mask);
    return MaskedPrefixes.isMask(mask)
        && length < mask.family().bits()
        && !ends.first().equals(mask)
        && Prefix.covering(ends.first(), length).address().equals(ends.first());
  }

  /** {@return whether it has the columns of a host route: a gateway, then a port or options} */
  boolean mayHaveGateway() {
    if (rest.isEmpty()) {
      return true;
    }
    String third = rest.getFirst();
    return Keywords.isKeyword(third)
        ? !List.of("via", "nexthop", "label").contains(third)
        : rest.size() == 1 && PORT.matcher(third).matches();
  }

  /** {@return whether it would make a likely range, even in a file that shows no others} */
  boolean resemblesRange() {
    Address first = ends.first();
    if (!ends.ascends() || first.equals(ends.last())) {
      return false;
    }
    return MaskedPrefixes.isMask(ends.last())
        ? !isNetwork() && ends.isAligned(8)
        : ends.isWithin(first.family() == Family.IPV4 ? 24 : 112);
  }
}
