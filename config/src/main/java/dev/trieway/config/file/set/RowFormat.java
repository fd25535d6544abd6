package dev.trieway.config.file.set;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.file.text.AddressRange;
import dev.trieway.config.file.text.Cells;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The format of a set file, inferred from its first rows. One row can often be read in two ways,
 * but many rows together seldom can.
 */
final class RowFormat {
  /** What it means when a row has several addresses. */
  enum RowMeaning {
    MEMBERS,
    RANGE,
    DESTINATION_AND_GATEWAY,
    UNKNOWN
  }

  /** Whether most rows start with their entry, so that one with words before it is a remark. */
  final boolean startsWithEntries;

  /** Whether a small number after an address is its length, and no count or port. */
  final boolean hasLengths;

  /** Whether the number after each address may be how many addresses there are. */
  final boolean mayHaveSizes;

  /** Whether most rows have several entries. */
  final boolean isTable;

  final RowMeaning meaning;

  /** Each row must have at least one entry. */
  RowFormat(List<Row> rows, boolean hasHeader) {
    List<Row> unmarked =
        rows.stream().filter(row -> row.entries.getFirst().mark() == MemberMark.NONE).toList();
    startsWithEntries =
        !unmarked.isEmpty()
            && 2 * unmarked.stream().filter(row -> row.hasLeadingWords).count() <= unmarked.size();
    List<AddressWord> firsts =
        rows.stream()
            .map(row -> row.entries.getFirst())
            .filter(entry -> entry.plainAddress() != null)
            .toList();
    List<AddressWord> numbered =
        firsts.stream().filter(entry -> entry.next().matches("\\d{1,3}")).toList();
    hasLengths =
        !hasHeader
            && 10
                    * numbered.stream()
                        .filter(entry -> lengthAfter(entry) >= 0 && isNetworkOrHost(entry))
                        .count()
                >= 9L * numbered.size();
    List<AddressWord> ipv4 = firsts.stream().filter(entry -> !entry.text().contains(":")).toList();
    mayHaveSizes =
        ipv4.size() > 1
            && 2
                    * ipv4.stream()
                        .filter(entry ->
                            entry.text().endsWith(".0")
                                && entry.next().matches("\\d{3,9}")
                                && Integer.bitCount(Integer.parseInt(entry.next())) == 1)
                        .count()
                > ipv4.size();
    List<Row> withSeveralEntries =
        rows.stream().filter(row -> row.entries.size() > 1 && !row.isInBrackets).toList();
    isTable = 2 * withSeveralEntries.size() > rows.size();
    meaning =
        withSeveralEntries.isEmpty() ? RowMeaning.UNKNOWN : meaning(withSeveralEntries, hasHeader);
  }

  /** {@return the number after a bare address if it could be its length, or -1} */
  static int lengthAfter(AddressWord entry) {
    Address address =
        entry.next().length() <= 3 && Cells.isNumber(entry.next()) ? entry.plainAddress() : null;
    int length = address == null ? -1 : Integer.parseInt(entry.next());
    return address != null && length <= address.family().bits() ? length : -1;
  }

  /** {@return false if the number after an address is a length under which it has host bits set} */
  static boolean isNetworkOrHost(AddressWord entry) {
    int length = lengthAfter(entry);
    return length < 0
        || Prefix.covering(requireNonNull(entry.plainAddress()), length)
            .address()
            .equals(entry.plainAddress());
  }

  /** {@return a row's first two entries as a range, or null if they are none} */
  static @Nullable AddressRange rangeOf(Row row) {
    Address first = row.entries.getFirst().plainAddress();
    Address last =
        row.entries.size() > 1 && lengthAfter(row.entries.getFirst()) < 0
            ? row.entries.get(1).plainAddress()
            : null;
    AddressRange range = first == null || last == null ? null : new AddressRange(first, last);
    return range != null && range.ascends() ? range : null;
  }

  private static RowMeaning meaning(List<Row> rows, boolean hasHeader) {
    // Hosts share a gateway, but ranges seldom share an end.
    boolean shareSecond =
        10 * rows.stream().map(row -> row.entries.get(1).text()).distinct().count()
            <= 9L * rows.size();
    boolean shareThird =
        rows.stream().allMatch(row -> row.entries.size() == 3)
            && rows.stream().map(row -> row.entries.getLast().text()).distinct().count()
                < rows.size();
    List<Row> ranges = rows.stream().filter(row -> rangeOf(row) != null).toList();
    if (!hasHeader
        && !shareSecond
        && 10 * ranges.size() >= 9 * rows.size()
        && (shareThird || ranges.stream().anyMatch(RowFormat::looksLikeRange))) {
      return RowMeaning.RANGE;
    }
    boolean arePairs = rows.stream().allMatch(row -> row.entries.size() == 2);
    boolean secondsAreBare =
        rows.stream()
            .allMatch(row ->
                row.entries.get(1).plainAddress() != null
                    && row.entries.get(1).mark() == MemberMark.NONE);
    if (arePairs
        && secondsAreBare
        && rows.stream().allMatch(row -> row.entries.getFirst().column() == 0)
        && ((shareSecond && !hasHeader)
            || rows.stream()
                .anyMatch(row -> row.entries.getFirst().plainAddress() == null || isRoute(row)))) {
      return RowMeaning.DESTINATION_AND_GATEWAY;
    }
    boolean haveOnlyAddresses = !hasHeader && rows.stream().noneMatch(row -> row.hasTrailingWords);
    return haveOnlyAddresses && (!arePairs || (rows.size() == 1 && !secondsAreBare))
        ? RowMeaning.MEMBERS
        : RowMeaning.UNKNOWN;
  }

  /**
   * Whether the first address has a length, or the second is followed by a word like {@code eth0}.
   */
  private static boolean isRoute(Row row) {
    AddressWord first = row.entries.getFirst();
    return (lengthAfter(first) >= 0 && isNetworkOrHost(first))
        || row.entries.get(1).next().matches("[a-z][a-z-]*\\d[\\w.-]*|dev|metric|distance");
  }

  /** Whether the two addresses span whole blocks, or have a label and lie within one /8. */
  private static boolean looksLikeRange(Row row) {
    AddressRange range = requireNonNull(rangeOf(row));
    return range.isAligned(8)
        || (range.isAligned(6) && range.prefixes().size() == 1)
        || (row.hasTrailingWords && row.entries.size() == 2 && !isRoute(row) && range.isWithin(8));
  }
}
