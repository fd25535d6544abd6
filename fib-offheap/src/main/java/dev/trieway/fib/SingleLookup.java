package dev.trieway.fib;

import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;
import static java.nio.ByteOrder.LITTLE_ENDIAN;

import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;

/**
 * The lookup of one key. It first tries without a pin, whose fence would keep one lookup's cache
 * misses from overlapping with the next one's. So it may meet memory that has been reused or freed:
 * its loads are checked, it ends whatever they give, and its answer stands only if {@link Readers}
 * says that nothing was reused meanwhile.
 */
final class SingleLookup {
  private static final ValueLayout.OfInt INT = JAVA_INT_UNALIGNED.withOrder(LITTLE_ENDIAN);
  private static final ValueLayout.OfLong LONG = JAVA_LONG_UNALIGNED.withOrder(LITTLE_ENDIAN);

  private SingleLookup() {}

  /** The value for a key, or -1. */
  static int find(Readers.Pin pin, long high, long low) {
    long reuses = pin.reuses();
    Block array = pin.unpinnedArray();
    if (array != null) {
      try {
        int result = descend(array.segment, high, low);
        if (pin.stillIntact(reuses)) {
          return result - 1;
        }
      } catch (IndexOutOfBoundsException | IllegalStateException _) {
        // The memory was reused or freed under the lookup.
      }
    }
    return findPinned(pin, high, low);
  }

  private static int findPinned(Readers.Pin pin, long high, long low) {
    Block array = pin.enter();
    try {
      return Lookup.findFrom(array, Lookup.root(array), 0, high, low);
    } finally {
      pin.leave();
    }
  }

  /** A key that takes a second branch takes a third too: whether it needs one is hard to guess. */
  private static int descend(MemorySegment array, long high, long low) {
    int word = array.get(INT, Words.ROOT);
    int pos = 0;
    if (Words.isBranch(word)) {
      pos = Words.bits(word);
      word = passBranch(array, word, high);
      if (Words.isBranch(word)) {
        int second = passBranch(array, word, high << pos);
        int third = Words.branchOrZero(second);
        pos += Words.bits(word);
        word = (second ^ third) | passBranch(array, third, high << pos);
        pos += Words.bits(third);
      }
    }
    return Words.isResult(word) ? word : finish(array, word, pos, high, low);
  }

  private static int finish(MemorySegment array, int word, int pos, long high, long low) {
    while (!Words.isResult(word) && pos < 2 * Long.SIZE) {
      long window = (pos < Long.SIZE ? high : low) << pos;
      if (Words.isBranch(word)) {
        pos += Math.max(1, Words.bits(word));
        word = passBranch(array, word, window);
      } else {
        int offset = Words.skipOffset(word);
        int tail = array.get(INT, offset + Words.SKIP_MISMATCH);
        boolean matches = (window ^ array.get(LONG, offset)) >>> tail == 0;
        pos += Words.skipBits(tail);
        word = matches ? array.get(INT, offset + Words.SKIP_MATCH) : Words.skipMismatch(tail);
      }
    }
    return word;
  }

  private static int passBranch(MemorySegment array, int branch, long window) {
    int slot = Lookup.slot(branch, window);
    int line = array.get(INT, Integer.toUnsignedLong(Words.directoryOffset(branch, slot)));
    int offset = Words.lineOffset(line);
    int run = Lookup.run(array.get(LONG, Integer.toUnsignedLong(offset)), slot);
    return Words.runWord(line, array.get(INT, Integer.toUnsignedLong(Words.runOffset(line, run))));
  }
}
