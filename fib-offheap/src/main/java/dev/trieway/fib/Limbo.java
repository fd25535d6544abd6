package dev.trieway.fib;

import java.util.ArrayList;
import java.util.List;

/**
 * Memory that the writer has unlinked and a reader may still be in. The list is itself off the heap
 * and apart from the nodes, which must stay intact.
 */
final class Limbo implements AutoCloseable {
  private static final int ENTRY_BYTES = 8;
  private static final int FIRST_BYTES = 2048;
  private static final int KEPT_BYTES = 64 << 10;

  /** Takes back one node. */
  interface Recycler {
    void recycle(int offset, int size);
  }

  private final List<Block> arrays = new ArrayList<>();
  private Block entries = new Block(FIRST_BYTES);
  private int end;
  private long bytes;

  void add(int offset, int size) {
    if (end == entries.size()) {
      replaceEntries(entries.grownTo(end * 2));
    }
    entries.bytes.putInt(end, offset).putInt(end + Integer.BYTES, size);
    end += ENTRY_BYTES;
    bytes += size;
  }

  /** Takes a whole array that has been outgrown. */
  void add(Block array) {
    arrays.add(array);
    bytes += array.size();
  }

  /** Forgets the nodes, which lie in an array that is itself on its way out. */
  void dropNodes() {
    end = 0;
  }

  long bytes() {
    return bytes;
  }

  long allocatedBytes() {
    return entries.size() + arrays.stream().mapToLong(Block::size).sum();
  }

  void empty(Recycler recycler) {
    for (int at = 0; at < end; at += ENTRY_BYTES) {
      recycler.recycle(entries.bytes.getInt(at), entries.bytes.getInt(at + Integer.BYTES));
    }
    end = 0;
    bytes = 0;
    closeArrays();
    if (entries.size() > KEPT_BYTES) {
      replaceEntries(new Block(KEPT_BYTES));
    }
  }

  private void replaceEntries(Block replacement) {
    entries.close();
    entries = replacement;
  }

  private void closeArrays() {
    arrays.forEach(Block::close);
    arrays.clear();
  }

  @Override
  public void close() {
    closeArrays();
    entries.close();
  }
}
