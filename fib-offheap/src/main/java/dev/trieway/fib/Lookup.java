package dev.trieway.fib;

/** The steps of a lookup. They run on a reader's thread, while it is pinned. */
final class Lookup {
  private Lookup() {}

  /** The value for one key, or -1. */
  static int find(Readers.Pin pin, long high, long low) {
    Block array = pin.enter();
    try {
      return find(array, high, low);
    } finally {
      pin.leave();
    }
  }

  static int find(Block array, long high, long low) {
    int word = array.peekInt(Words.ROOT);
    int pos = 0;
    while (!Words.isResult(word)) {
      long window = (pos < Long.SIZE ? high : low) << pos;
      if (Words.isBranch(word)) {
        int slot = (int) (window >>> -Words.bits(word));
        pos += Words.bits(word);
        word = slotWord(array, word, slot);
      } else {
        int tail = skipTail(array, word);
        pos += Words.skipBits(tail);
        word = pastSkip(array, word, tail, window);
      }
    }
    return word - 1;
  }

  static int line(Block array, int branch, int slot) {
    return array.peekInt(Words.directoryOffset(branch, slot));
  }

  static long map(Block array, int line) {
    return array.peekLong(Words.lineOffset(line));
  }

  /** Which run of its line a slot is in. The shift takes the slot's low six bits. */
  static int run(long map, int slot) {
    return Long.bitCount(map >>> slot);
  }

  static int slotWord(Block array, int line, long map, int slot) {
    return Words.runWord(line, array.peekInt(Words.runOffset(line, run(map, slot))));
  }

  static int slotWord(Block array, int branch, int slot) {
    int line = line(array, branch, slot);
    return slotWord(array, line, map(array, line), slot);
  }

  static int skipTail(Block array, int skip) {
    return array.peekInt(Words.skipOffset(skip) + Words.SKIP_MISMATCH);
  }

  /** The word that follows a skip, chosen without a branch. */
  static int pastSkip(Block array, int skip, int tail, long window) {
    int offset = Words.skipOffset(skip);
    long difference = (window ^ array.peekLong(offset)) >>> tail;
    int differs = (int) ((difference | -difference) >> 63);
    return (array.peekInt(offset + Words.SKIP_MATCH) & ~differs)
        | (Words.skipMismatch(tail) & differs);
  }
}
