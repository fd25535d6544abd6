package dev.trieway.fib;

import java.util.ArrayList;
import java.util.List;

/** Draws a small trie for Graphviz: a box for each node, with a row for each run of slots. */
final class TrieDrawing {
  private static final int MAX_PREFIXES = 1000;

  private final Table table;
  private final Branch.Cursors cursors;
  private final Skips skips;
  private final StringBuilder dot = new StringBuilder();

  TrieDrawing(Table table) {
    this.table = table;
    cursors = new Branch.Cursors(table.pool);
    skips = new Skips(table.pool);
  }

  String draw() {
    if (table.tree.routes() > MAX_PREFIXES) {
      throw new IllegalStateException(
          "only a table of up to %d prefixes can be drawn, and this one has %d"
              .formatted(MAX_PREFIXES, table.tree.routes()));
    }
    dot.append("digraph ").append(table.tree.family).append(" {\n");
    dot.append("  rankdir=LR;\n  node [shape=record, fontname=monospace];\n");
    drawNode(table.pool.getInt(Words.ROOT), Prefix.all(table.tree.family));
    return dot.append("}\n").toString();
  }

  private void drawNode(int word, Prefix range) {
    List<String> rows = new ArrayList<>();
    if (Words.isResult(word)) {
      addRow(rows, range, range, range, word);
    } else if (Words.isSkip(word)) {
      Prefix inner = range.extendedBy(skips.pattern(word), skips.bits(word));
      rows.add("skip: pos " + range.length() + ", bits " + skips.bits(word));
      addRow(rows, range, inner, inner, skips.match(word));
      rows.add("elsewhere: " + describe(skips.mismatch(word)) + "\\l");
    } else {
      rows.add("branch: pos " + range.length() + ", bits " + Words.bits(word));
      addSlots(rows, word, range);
    }
    dot.append("  \"%s\" [label=\"%s\"];\n".formatted(range, String.join("|", rows)));
  }

  private void addSlots(List<String> rows, int word, Prefix range) {
    try (Branch branch = cursors.open(word)) {
      int bits = branch.bits();
      int slot = 0;
      while (slot < branch.slots()) {
        int child = branch.get(slot);
        Prefix first = range.extendedBy((long) slot << -bits, bits);
        while (slot < branch.slots() && branch.get(slot) == child) {
          slot += branch.runLength(slot);
        }
        if (child != 0) {
          addRow(rows, range, first, range.extendedBy((slot - 1L) << -bits, bits), child);
        }
      }
    }
  }

  private void addRow(List<String> rows, Prefix range, Prefix first, Prefix last, int child) {
    String span = first.equals(last) ? first.toString() : first.address() + " to " + last.last();
    if (Words.isResult(child)) {
      rows.add(span + ": " + describe(child) + "\\l");
    } else {
      dot.append("  \"%s\":p%d -> \"%s\";\n".formatted(range, rows.size(), first));
      rows.add("<p" + rows.size() + ">" + span + "\\l");
      drawNode(child, first);
    }
  }

  private static String describe(int result) {
    return result == 0 ? "no route" : "value " + (result - 1);
  }
}
