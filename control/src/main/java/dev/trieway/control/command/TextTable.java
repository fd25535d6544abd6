package dev.trieway.control.command;

import dev.trieway.config.problem.Terminal;
import dev.trieway.control.base.Amounts;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * Aligned columns for a terminal. Text is escaped, null prints as a dash, and a column with numbers
 * is right-aligned, with its digits grouped.
 */
public final class TextTable {
  private final List<String[]> rows = new ArrayList<>();
  private final int[] widths;
  private final boolean[] numeric;

  public TextTable(String... headings) {
    widths = new int[headings.length];
    numeric = new boolean[headings.length];
    row(Arrays.copyOf(headings, headings.length, Object[].class));
  }

  /** Adds a row with one cell for each heading. */
  public void row(@Nullable Object... cells) {
    String[] row = new String[widths.length];
    for (int column = 0; column < row.length; column++) {
      Object cell = cells[column];
      numeric[column] |= cell instanceof Number;
      row[column] =
          switch (cell) {
            case null -> "-";
            case Double fraction -> String.format(Locale.ROOT, "%,.1f", fraction);
            case Number number -> Amounts.grouped(number.longValue());
            default -> Terminal.escape(cell.toString());
          };
      widths[column] = Math.max(widths[column], row[column].length());
    }
    rows.add(row);
  }

  /** {@return whether there are only the headings} */
  public boolean isEmpty() {
    return rows.size() == 1;
  }

  /** Prints an empty line and the table, or nothing if it has no rows. */
  void printAsSection(PrintWriter out) {
    if (!isEmpty()) {
      out.println();
      print(out);
    }
  }

  /** Prints the headings and the rows. */
  public void print(PrintWriter out) {
    for (String[] row : rows) {
      StringBuilder line = new StringBuilder();
      for (int column = 0; column < row.length; column++) {
        String padding = " ".repeat(widths[column] - row[column].length());
        line.append(numeric[column] ? padding + row[column] : row[column] + padding).append("  ");
      }
      out.println(line.toString().stripTrailing());
    }
  }
}
