package dev.trieway.fib;

import java.nio.ByteBuffer;

/** The writer's working copy of up to 64 neighbouring slots of a branch, as runs of equal words. */
final class Line {
  private static final long EVEN_SLOTS = 0x5555_5555_5555_5555L;
  private static final int INT_SCALE = 2;

  private final int[] runs = new int[Words.LINE_SLOTS];
  private long ends;
  private boolean mayHoldNodes;

  /** Reads a stored line of a branch of this many bits. */
  void load(NodePool pool, int word, int branchBits) {
    ByteBuffer bytes = pool.bytes();
    ends = bytes.getLong(Words.lineOffset(word));
    int count = runCount();
    for (int i = 0; i < count; i++) {
      runs[i] = Words.runWord(word, bytes.getInt(Words.runOffset(word, count - i)));
    }
    mayHoldNodes = Words.scale(word) == INT_SCALE;
    if (count == 1 && branchBits < Words.LINE_BITS) {
      ends = 1L << ((1 << branchBits) - 1); // A shared line is longer than this branch.
    }
  }

  /** The word of a line that holds these slots: a shared one, or a new one as narrow as can be. */
  int store(NodePool pool) {
    int count = runCount();
    int all = 0;
    for (int i = 0; i < count; i++) {
      all |= runs[i];
    }
    if (count == 1 && Words.hasSharedLine(all)) {
      return Words.sharedLine(all);
    }
    int scale = all >>> Byte.SIZE == 0 ? 0 : all >>> Short.SIZE == 0 ? 1 : INT_SCALE;
    int word = Words.line(pool.allocate(Long.BYTES + (count << scale)), scale);
    ByteBuffer bytes = pool.bytes();
    // Downwards, so that each store's padding is overwritten by the next, and the last by the map.
    for (int i = 0; i < count; i++) {
      bytes.putInt(Words.runOffset(word, count - i), runs[i] << (-Byte.SIZE << scale));
    }
    bytes.putLong(Words.lineOffset(word), ends);
    return word;
  }

  /** The size of a stored line; zero for a shared one. */
  static int size(ByteBuffer bytes, int word) {
    return Words.isShared(word)
        ? 0
        : Long.BYTES + (Long.bitCount(bytes.getLong(Words.lineOffset(word))) << Words.scale(word));
  }

  int get(int slot) {
    return runs[runOf(slot)];
  }

  /** Sets the slots from {@code first} to {@code last}, and returns whether any changed. */
  boolean fill(int first, int last, int word) {
    int firstRun = runOf(first);
    int lastRun = runOf(last);
    if (firstRun == lastRun && runs[firstRun] == word) {
      return false;
    }
    int count = runCount();
    long before = 1L << first >>> 1;
    long own = 1L << last;
    // Runs below `kept` stay where they are, and those from `moved` on follow the new one.
    int kept = (ends & before) == before ? firstRun : firstRun + 1;
    int moved = (ends & own) != 0 ? lastRun + 1 : lastRun;
    ends = (ends & ~(own - (1L << first))) | before | own;
    if (kept > 0 && runs[kept - 1] == word) {
      kept--;
      ends &= ~before;
    }
    if (moved < count && runs[moved] == word) {
      moved++;
      ends &= ~own;
    }
    if (moved < count) {
      System.arraycopy(runs, moved, runs, kept + 1, count - moved);
    }
    runs[kept] = word;
    mayHoldNodes |= !Words.isResult(word);
    return true;
  }

  /** The last slot of the run that this slot is in. */
  int endOfRun(int slot) {
    return slot + Long.numberOfTrailingZeros(ends >>> slot);
  }

  /** This line's share of {@link Words#FULL}. Each node is a run of one slot. */
  int full() {
    int count = mayHoldNodes ? runCount() : 0;
    int full = 0;
    for (int i = 0; i < count; i++) {
      full += Words.nodeBit(runs[i]);
    }
    return full;
  }

  /** This line's share of {@link Words#PAIRS}. */
  int pairs() {
    return Long.bitCount(ends & EVEN_SLOTS);
  }

  private int runCount() {
    return Long.bitCount(ends);
  }

  private int runOf(int slot) {
    return Long.bitCount(ends & ~(-1L << slot));
  }
}
