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

  public TrieSurvey(TrieTable table) {
    array = table.store.pool().bytes();
    scale = table.store.pool().scale;
    inflates = table.editor.inflates();
    halves = table.editor.halves();
    writes = table.stores.writes();
    visit(array.getInt(NodePool.ROOT), 0);
  }

  public double averageDepth() {
    return (double) depths / Math.max(1, results);
  }

  private void visit(int word, int depth) {
    if (TrieWords.isResult(word)) {
      maxDepth = Math.max(maxDepth, depth);
      results += word == TrieWords.NO_ROUTE ? 0 : 1;
      depths += word == TrieWords.NO_ROUTE ? 0 : depth;
    } else if (TrieWords.isBranch(word)) {
      branchesByWidth.merge(TrieWords.bits(word), 1L, Long::sum);
      narrowBytes += !TrieWords.leadsToWords(word) ? TrieWords.size(word, scale) : 0;
      int slot = 0;
      while (slot < 1 << TrieWords.bits(word)) {
        int child = TrieWords.slot(array, scale, word, slot);
        int end = TrieWords.runEnd(array, scale, word, slot);
        emptySlots += child == TrieWords.NO_ROUTE ? end - slot : 0;
        fullSlots += TrieWords.isResult(child) ? 0 : 1;
        visit(child, depth + 1);
        slot = end;
      }
    } else {
      skips++;
      visit(TrieWords.skipMatch(array, word), depth + 1);
      visit(TrieWords.skipMismatch(array, word), depth + 1);
    }
  }
}
