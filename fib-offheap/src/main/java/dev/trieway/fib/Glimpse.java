package dev.trieway.fib;

import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;
import static java.nio.ByteOrder.LITTLE_ENDIAN;

import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;

/**
 * The first try at a single lookup, through three branches at most. It goes without a pin, whose
 * fence would keep one lookup's cache misses from overlapping with the next one's. So it may meet
 * memory that has been reused or freed: its loads are checked, and its answer stands only if {@link
 * Readers} says that nothing was reused meanwhile.
 */
final class Glimpse {
  private static final ValueLayout.OfInt INT = JAVA_INT_UNALIGNED.withOrder(LITTLE_ENDIAN);
  private static final ValueLayout.OfLong LONG = JAVA_LONG_UNALIGNED.withOrder(LITTLE_ENDIAN);

  /** Any word that is no result. */
  private static final int NO_ANSWER = -1;

  private Glimpse() {}

  /** The key's result; any other word means that the caller must look again, pinned. */
  static int word(Readers.Pin pin, long high) {
    long reuses = pin.reuses();
    Block array = pin.unpinnedArray();
    try {
      int word = array == null ? NO_ANSWER : descend(array.segment, high);
      return pin.stillIntact(reuses) ? word : NO_ANSWER;
    } catch (IndexOutOfBoundsException | IllegalStateException _) {
      return NO_ANSWER;
    }
  }

  /** A key that takes a second step takes a third too: whether it needs one is hard to guess. */
  private static int descend(MemorySegment array, long high) {
    int root = array.get(INT, Words.ROOT);
    if (!Words.isBranch(root)) {
      return root;
    }
    int first = step(array, root, high);
    if (!Words.isBranch(first)) {
      return first;
    }
    long window = high << Words.bits(root);
    int second = step(array, first, window);
    int branch = Words.branchOrZero(second);
    return (second ^ branch) | step(array, branch, window << Words.bits(first));
  }

  private static int step(MemorySegment array, int branch, long window) {
    int slot = Lookup.slot(branch, window);
    long directory = (long) Words.directoryIndex(branch, slot) * Integer.BYTES;
    int line = array.get(INT, directory + Words.DIRECTORY);
    long offset = (long) Words.lineIndex(line) * Long.BYTES;
    int run = Lookup.run(array.get(LONG, offset), slot);
    return Words.runWord(line, array.get(INT, offset + Integer.BYTES + (run << line)));
  }
}
