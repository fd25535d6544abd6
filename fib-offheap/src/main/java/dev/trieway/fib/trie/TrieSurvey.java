package dev.trieway.fib.trie;

import dev.trieway.fib.memory.Block;
import java.util.SortedMap;
import java.util.TreeMap;

/** Walks a trie once, and counts what it finds. */
public final class TrieSurvey {
  public final SortedMap<Integer, Long> branchesByWidth = new TreeMap<>();
  public final long inflates;
  public final long halves;
  public final long writes;
  public long skips;
  public long narrowBytes;
  public long emptySlots;
  public long fullSlots;
  public int maxDepth;

  private final Block array;
  private long results;
  private long depths;

  public TrieSurvey(Table table) {
    array = table.store.pool().array();
    inflates = table.editor.inflates();
    halves = table.editor.halves();
    writes = table.journal.writes();
    visit(array.bytes.getInt(Words.ROOT), 0);
  }

  public double averageDepth() {
    return (double) depths / Math.max(1, results);
  }

  private void visit(int word, int depth) {
    if (Words.isResult(word)) {
      maxDepth = Math.max(maxDepth, depth);
      results += word == 0 ? 0 : 1;
      depths += word == 0 ? 0 : depth;
    } else if (Words.isBranch(word)) {
      branchesByWidth.merge(Words.bits(word), 1L, Long::sum);
      narrowBytes += Words.scale(word) < Words.WHOLE ? Words.size(word) : 0;
      int slot = 0;
      while (slot < 1 << Words.bits(word)) {
        int child = Words.slot(array, word, slot);
        int end = Words.runEnd(array, word, slot);
        emptySlots += child == 0 ? end - slot : 0;
        fullSlots += Words.isResult(child) ? 0 : 1;
        visit(child, depth + 1);
        slot = end;
      }
    } else {
      skips++;
      visit(Words.skipMatch(array, word), depth + 1);
      visit(Words.skipMismatch(array, word), depth + 1);
    }
  }
}
