package dev.trieway.fib.trie;

import dev.trieway.fib.memory.IntList;
import dev.trieway.fib.memory.NodePool;
import dev.trieway.fib.memory.TrieStore;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;

/**
 * The stores that will make a change visible. They wait here until all its new nodes exist, so a
 * change that runs out of memory has shown readers nothing. Every store is of a final word, and an
 * address changes its answer by one of them, so a reader sees the old answer or the new one.
 */
final class PendingStores {
  /** Stands in place of a scale for a skip's tail, which is an int but not a word. */
  private static final int RAW = 3;

  private final TrieStore store;

  // For each run of slots: its offset, and its length * 4 + its scale.
  private final IntList runs = new IntList();
  private final IntList words = new IntList();
  private final IntList displaced = new IntList();
  private long writes;

  PendingStores(TrieStore store) {
    this.store = store;
  }

  void fill(int offset, int slots, int scale, int word) {
    if (slots > 0) {
      runs.add(offset, slots << 2 | scale);
      words.add(word);
    }
  }

  /** Stores results at once. The leaf must be in the published array. */
  void fillNow(int offset, int slots, int scale, int result) {
    VarHandle.releaseFence(); // What the value stands for is there before the value.
    TrieWords.fill(store.pool().bytes(), offset, slots, scale, result);
    writes += slots;
  }

  void setSkipTail(int skip, int tail) {
    fill(TrieWords.offset(skip) + TrieWords.SKIP_TAIL, 1, RAW, tail);
  }

  /**
   * Makes the stores, in the published array. Subtries are retired only after the last, since one
   * store may lie in a subtrie that another displaces.
   */
  void commit() {
    ByteBuffer array = store.pool().bytes();
    VarHandle.releaseFence(); // New nodes are whole before a word points to them.
    for (int run = 0; run < words.size(); run++) {
      int offset = runs.get(2 * run);
      int slots = runs.get(2 * run + 1) >>> 2;
      int scale = runs.get(2 * run + 1) & 3;
      for (int slot = 0; scale == TrieWords.WHOLE && slot < slots; slot++) {
        int old = array.getInt(offset + slot * Integer.BYTES);
        if (!TrieWords.isResult(old)) {
          displaced.add(old);
        }
      }
      TrieWords.fill(array, offset, slots, Math.min(scale, TrieWords.WHOLE), words.get(run));
      writes += slots;
      if (offset == NodePool.ROOT) {
        store.publishRoot();
      }
    }
    for (int i = 0; i < displaced.size(); i++) {
      retire(displaced.get(i));
    }
    clear();
  }

  /** Drops the stores, and the subtries that they would have linked. */
  void abort() {
    for (int run = 0; run < words.size(); run++) {
      if ((runs.get(2 * run + 1) & 3) != RAW) {
        retire(words.get(run));
      }
    }
    clear();
  }

  private void clear() {
    runs.truncate(0);
    words.truncate(0);
    displaced.truncate(0);
  }

  /** Retires every node of a subtrie. */
  void retire(int word) {
    if (TrieWords.isResult(word)) {
      return;
    }
    ByteBuffer array = store.pool().bytes();
    if (!TrieWords.isBranch(word)) {
      retire(TrieWords.skipMatch(array, word));
    } else if (TrieWords.leadsToWords(word)) {
      for (int slot = 0; slot < 1 << TrieWords.bits(word); slot++) {
        int child = array.getInt(TrieWords.slotOffset(word, TrieWords.WHOLE, slot));
        if (!TrieWords.isResult(child)) {
          retire(child);
        }
      }
    }
    store.retire(TrieWords.offset(word), TrieWords.size(word, store.pool().scale));
  }

  /** How many slots have been stored where readers could see them. */
  long writes() {
    return writes;
  }

  void countWrite() {
    writes++;
  }
}
