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

    /** Opens a new branch with no routes. */
    Branch create(int bits) {
      int offset = pool.allocate(Words.branchBytes(bits));
      ByteBuffer bytes = pool.bytes();
      bytes.putInt(offset + Words.FULL, 0).putInt(offset + Words.PAIRS, 0);
      for (int at = Words.DIRECTORY; at < Words.branchBytes(bits); at += Integer.BYTES) {
        bytes.putInt(offset + at, Words.sharedLine(0));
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

  /** Sets slots. A node that one of them held is the caller's to retire. */
  void fill(int first, int count, int value) {
    int end = first + count;
    for (int slot = first; slot < end; slot = (slot | (Words.LINE_SLOTS - 1)) + 1) {
      moveTo(slot);
      int inLine = slot % Words.LINE_SLOTS;
      lineChanged |= line.fill(inLine, Math.min(inLine + end - slot, Words.LINE_SLOTS) - 1, value);
    }
  }

  /** Takes over a whole line of another branch, in place of 64 slots with no routes. */
  void adoptLine(int slot, Branch source, int sourceSlot) {
    source.moveTo(sourceSlot);
    addToCounts(source.fullBefore, source.pairsBefore);
    pool.publish(Words.directoryOffset(word, slot), pool.getInt(source.lineAt));
  }

  /** The size of the stored line that holds this slot; zero if it is shared. */
  int lineBytes(int slot) {
    return Line.size(pool.bytes(), pool.getInt(Words.directoryOffset(word, slot)));
  }

  void retireLines() {
    for (int slot = 0; slot < slots(); slot += Words.LINE_SLOTS) {
      retireLine(pool.getInt(Words.directoryOffset(word, slot)));
    }
  }

  void retireDirectory() {
    pool.retire(Words.branchOffset(word), Words.branchBytes(bits()));
  }

  private void retireLine(int lineWord) {
    int size = Line.size(pool.bytes(), lineWord);
    if (size > 0) {
      pool.retire(Words.lineOffset(lineWord), size);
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
