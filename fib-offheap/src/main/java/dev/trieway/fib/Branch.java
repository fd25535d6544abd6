package dev.trieway.fib;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;

/**
 * The writer's cursor on one branch. It keeps one line open, so that changes to neighbouring slots
 * cost one new line between them, and it keeps the branch's counts. Lines are never changed in
 * place: a new one is published by a single store into the directory.
 */
final class Branch implements AutoCloseable {
  private static final int NO_LINE = -1;
  private static final byte[] ZEROS = new byte[4096];

  /** Hands out cursors, and takes them back when they close. */
  static final class Cursors {
    private final ArrayDeque<Branch> idle = new ArrayDeque<>();
    private final NodePool pool;

    Cursors(NodePool pool) {
      this.pool = pool;
    }

    Branch open(int word) {
      Branch branch = idle.isEmpty() ? new Branch(this) : idle.pop();
      branch.word = word;
      branch.lineAt = NO_LINE;
      return branch;
    }

    /**
     * Opens a new branch with no routes. It is all zeros: the counts, and the first shared line.
     */
    Branch create(int bits) {
      int size = Words.branchBytes(bits);
      int offset = pool.allocate(size);
      for (int at = 0; at < size; at += ZEROS.length) {
        pool.bytes().put(offset + at, ZEROS, 0, Math.min(ZEROS.length, size - at));
      }
      return open(Words.branch(offset, bits));
    }
  }

  private final Cursors cursors;
  private final NodePool pool;
  private final Line line = new Line();
  private int word;
  private int lineAt;
  private boolean lineChanged;
  private int fullBefore;
  private int pairsBefore;

  private Branch(Cursors cursors) {
    this.cursors = cursors;
    pool = cursors.pool;
  }

  int word() {
    return word;
  }

  int bits() {
    return Words.bits(word);
  }

  int slots() {
    return 1 << bits();
  }

  int get(int slot) {
    moveTo(slot);
    return line.get(slot % Words.LINE_SLOTS);
  }

  /** How many slots, from this one on and within its line, hold the same word. */
  int runLength(int slot) {
    moveTo(slot);
    int inLine = slot % Words.LINE_SLOTS;
    return line.endOfRun(inLine) - inLine + 1;
  }

  /** As {@link #runLength}, but a run of shared lines is not cut at their ends. */
  int span(int slot) {
    int end = slot + runLength(slot);
    int lineWord = pool.getInt(lineAt);
    if (!lineChanged && Words.isShared(lineWord)) {
      ByteBuffer bytes = pool.bytes();
      int slots = slots();
      for (int at = lineAt + Integer.BYTES; end < slots && bytes.getInt(at) == lineWord; ) {
        at += Integer.BYTES;
        end += Words.LINE_SLOTS;
      }
    }
    return end - slot;
  }

  /** Sets slots. A node that one of them held is the caller's to retire. */
  void fill(int first, int count, int value) {
    int end = first + count;
    for (int slot = first; slot < end; slot = (slot | (Words.LINE_SLOTS - 1)) + 1) {
      int inLine = slot % Words.LINE_SLOTS;
      int past = Math.min(inLine + end - slot, Words.LINE_SLOTS);
      if (past - inLine < Words.LINE_SLOTS || !fillShared(slot, value)) {
        moveTo(slot);
        lineChanged |= line.fill(inLine, past - 1, value);
      }
    }
  }

  /** As {@link #fill}, for slots that are known to have no route. */
  void fillEmpty(int first, int count, int value) {
    if (value != 0) {
      fill(first, count, value);
    }
  }

  /** Swaps one shared line for another, if that will do. Neither adds to the counts. */
  private boolean fillShared(int slot, int value) {
    int at = Words.directoryOffset(word, slot);
    int old = pool.getInt(at);
    if (at == lineAt || !Words.isShared(old) || !Words.hasSharedLine(value)) {
      return false;
    }
    if (old != Words.sharedLine(value)) {
      pool.publish(at, Words.sharedLine(value));
    }
    return true;
  }

  /** Fills a new branch with the lines of an unchanged one, from one of its slots on. */
  void adoptLines(Branch source, int sourceSlot) {
    ByteBuffer bytes = pool.bytes();
    int from = Words.directoryOffset(source.word, sourceSlot);
    int length = Words.directoryWords(bits()) * Integer.BYTES;
    bytes.put(Words.directoryOffset(word, 0), bytes, from, length);
    int end = from + length;
    for (int at = nextStored(from, end); at < end; at = nextStored(at + Integer.BYTES, end)) {
      line.load(pool, bytes.getInt(at), bits());
      addToCounts(line.full(), line.pairs());
    }
  }

  /** Where in a stretch of a directory the next line that is not shared is named, or its end. */
  private int nextStored(int from, int end) {
    ByteBuffer bytes = pool.bytes();
    int at = from;
    while (at < end && Words.isShared(bytes.getInt(at))) {
      at += Integer.BYTES;
    }
    return at;
  }

  /** The size of the stored line that holds this slot; zero if it is shared. */
  int lineBytes(int slot) {
    return Line.size(pool.bytes(), pool.getInt(Words.directoryOffset(word, slot)));
  }

  void retireLines() {
    int from = Words.directoryOffset(word, 0);
    int end = from + Words.directoryWords(bits()) * Integer.BYTES;
    for (int at = nextStored(from, end); at < end; at = nextStored(at + Integer.BYTES, end)) {
      retireLine(pool.getInt(at));
    }
  }

  void retireDirectory() {
    pool.retire(Words.branchOffset(word), Words.branchBytes(bits()));
  }

  private void retireLine(int lineWord) {
    if (!Words.isShared(lineWord)) {
      pool.retire(Words.lineOffset(lineWord), Line.size(pool.bytes(), lineWord));
    }
  }

  private void moveTo(int slot) {
    int at = Words.directoryOffset(word, slot);
    if (at != lineAt) {
      flush();
      lineAt = at;
      line.load(pool, pool.getInt(at), bits());
      fullBefore = line.full();
      pairsBefore = line.pairs();
    }
  }

  private void flush() {
    if (lineChanged) {
      lineChanged = false;
      retireLine(pool.getInt(lineAt));
      pool.publish(lineAt, line.store(pool));
      addToCounts(line.full() - fullBefore, line.pairs() - pairsBefore);
    }
  }

  private void addToCounts(int full, int pairs) {
    ByteBuffer bytes = pool.bytes();
    int at = Words.branchOffset(word);
    bytes.putInt(at + Words.FULL, bytes.getInt(at + Words.FULL) + full);
    bytes.putInt(at + Words.PAIRS, bytes.getInt(at + Words.PAIRS) + pairs);
  }

  @Override
  public void close() {
    flush();
    cursors.idle.push(this);
  }
}
