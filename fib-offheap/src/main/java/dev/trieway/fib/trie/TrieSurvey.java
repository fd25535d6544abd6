package dev.trieway.fib.trie;

import dev.trieway.fib.memory.NodePool;
import java.nio.ByteBuffer;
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

  private final ByteBuffer array;
  private final int scale;
  private long results;
  private long depths;

  public TrieSurvey(Table table) {
    array = table.store.pool().bytes();
    scale = table.store.pool().scale;
    inflates = table.editor.inflates();
    halves = table.editor.halves();
    writes = table.journal.writes();
    visit(array.getInt(NodePool.ROOT), 0);
  }

  public double averageDepth() {
    return (double) depths / Math.max(1, results);
  }

  private void visit(int word, int depth) {
    if (Words.isResult(word)) {
      maxDepth = Math.max(maxDepth, depth);
      results += word == Words.NO_ROUTE ? 0 : 1;
      depths += word == Words.NO_ROUTE ? 0 : depth;
    } else if (Words.isBranch(word)) {
      branchesByWidth.merge(Words.bits(word), 1L, Long::sum);
      narrowBytes += !Words.leadsToWords(word) ? Words.size(word, scale) : 0;
      int slot = 0;
      while (slot < 1 << Words.bits(word)) {
        int child = Words.slot(array, scale, word, slot);
        int end = Words.runEnd(array, scale, word, slot);
        emptySlots += child == Words.NO_ROUTE ? end - slot : 0;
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
