package dev.trieway.config.file.set;

import dev.trieway.config.file.text.AddressRange;
import dev.trieway.config.file.text.Cells;
import dev.trieway.config.file.text.Column;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;

/** The header of a table, or the keys of a JSON object. */
record Headings(List<String> names, List<Column> columns) {
  private static final Pattern NOTE =
      Pattern.compile("desc(ription)?|comments?|notes?|remarks?|reason|version");

  Headings(List<String> names) {
    this(names, Column.ofAll(names));
  }

  /** {@return whether a column or key of this name holds notes, whose addresses are not members} */
  static boolean isNote(String name) {
    return NOTE.matcher(Column.key(name)).matches();
  }

  /** {@return a column's name, or its number from 1 if it has none} */
  String name(int column) {
    return column < names.size() && !names.get(column).isEmpty()
        ? names.get(column)
        : Integer.toString(column + 1);
  }

  /**
   * {@return a row's entries without its notes, and with the halves of a prefix or range joined}
   */
  List<AddressWord> entriesOf(Row row) {
    int first = columns.indexOf(Column.DESTINATION);
    int last = columns.indexOf(Column.LAST);
    int length =
        columns.contains(Column.LENGTH)
            ? columns.indexOf(Column.LENGTH)
            : columns.lastIndexOf(Column.DESTINATION);
    String second = row.cell(last >= 0 ? last : length);
    if (last >= 0 && Cells.isNumber(row.cell(first)) && Cells.isNumber(second)) {
      AddressRange range = AddressRange.parse(row.cell(first), second);
      return List.of(
          new AddressWord(range.first() + "-" + range.last(), MemberMark.NONE, first, ""));
    }
    boolean joins =
        last >= 0
            || (first >= 0
                && length != first
                && (columns.get(length) == Column.LENGTH
                    ? !second.isEmpty()
                    : Cells.isLength(second)));
    List<AddressWord> entries = new ArrayList<>();
    for (AddressWord entry : row.entries) {
      if (joins && entry.column() == first && entry.plainAddress() != null) {
        if (last < 0
            && !RowFormat.isNetworkOrHost(
                new AddressWord(entry.text(), MemberMark.NONE, first, second))) {
          throw new IllegalArgumentException(
              "%s is not the start of a /%s".formatted(entry.text(), second));
        }
        entries.add(entry.joined(last >= 0 ? '-' : '/', second.replace("/", "")));
      } else if (!(joins && entry.column() == (last >= 0 ? last : length))
          && !isNote(name(entry.column()))) {
        entries.add(entry);
      }
    }
    return entries;
  }
}
