package dev.trieway.fib.trie;

import dev.trieway.fib.memory.NodePool;
import dev.trieway.fib.rib.RawPrefix;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;

/** Draws a small trie for Graphviz: a box for each node, with a row for each run of slots. */
public final class TrieDrawing {
  private static final int MAX_PREFIXES = 1000;

  private final TrieTable table;
  private final ByteBuffer array;
  private final int scale;
  private final Function<RawPrefix, String> firstAddress;
  private final StringBuilder dot = new StringBuilder();

  public TrieDrawing(TrieTable table, Function<RawPrefix, String> firstAddress) {
    this.table = table;
    this.firstAddress = firstAddress;
    array = table.store.pool().bytes();
    scale = table.store.pool().scale;
  }

  public String draw() {
    if (table.tree.routes() > MAX_PREFIXES) {
      throw new IllegalStateException(
          "only a table of up to %d prefixes can be drawn, and this one has %d"
              .formatted(MAX_PREFIXES, table.tree.routes()));
    }
    dot.append("digraph ").append(table.tree.familyName()).append(" {\n");
    dot.append("  rankdir=LR;\n  node [shape=record, fontname=monospace];\n");
    drawNode(array.getInt(NodePool.ROOT), RawPrefix.ALL);
    return dot.append("}\n").toString();
  }

  private void drawNode(int word, RawPrefix span) {
    List<String> rows = new ArrayList<>();
    if (TrieWords.isBranch(word)) {
      rows.add("branch: pos " + span.length() + ", bits " + TrieWords.bits(word));
      addSlots(rows, word, span);
    } else {
      int bits = TrieWords.width(array, word);
      RawPrefix inner = span.extendedBy(TrieWords.skipPattern(array, word), bits);
      rows.add("skip: pos " + span.length() + ", bits " + bits);
      addRow(rows, span, inner, inner, TrieWords.skipMatch(array, word));
      rows.add("elsewhere: " + describe(TrieWords.skipMismatch(array, word)) + "\\l");
    }
    dot.append("  \"%s\" [label=\"%s\"];\n".formatted(prefix(span), String.join("|", rows)));
  }

  private void addSlots(List<String> rows, int branch, RawPrefix span) {
    int bits = TrieWords.bits(branch);
    int slot = 0;
    while (slot < 1 << bits) {
      int child = TrieWords.slot(array, scale, branch, slot);
      RawPrefix first = span.extendedBy((long) slot << -bits, bits);
      slot = TrieWords.runEnd(array, scale, branch, slot);
      if (child != TrieWords.NO_ROUTE) {
        addRow(rows, span, first, span.extendedBy((slot - 1L) << -bits, bits), child);
      }
    }
  }

  private void addRow(
      List<String> rows, RawPrefix node, RawPrefix first, RawPrefix last, int child) {
    String range =
        first.equals(last)
            ? prefix(first)
            : firstAddress.apply(first)
                + " to "
                + firstAddress.apply(last.lastKey(table.tree.keyBits));
    if (TrieWords.isResult(child)) {
      rows.add(range + ": " + describe(child) + "\\l");
    } else {
      dot.append("  \"%s\":p%d -> \"%s\";\n".formatted(prefix(node), rows.size(), prefix(first)));
      rows.add("<p" + rows.size() + ">" + range + "\\l");
      drawNode(child, first);
    }
  }

  private String prefix(RawPrefix span) {
    return firstAddress.apply(span) + "/" + span.length();
  }

  private static String describe(int result) {
    return result == TrieWords.NO_ROUTE ? "no route" : "value " + TrieWords.value(result);
  }
}
