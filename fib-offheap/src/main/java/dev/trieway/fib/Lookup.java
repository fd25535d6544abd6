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
      int bits = Words.bits(word);
      if (bits != 0) {
        int slot = (int) (window >>> -bits);
        word = slotWord(array, array.peekInt(Words.directoryOffset(word, slot)), slot);
        pos += bits;
      } else {
        int tail = array.peekInt(Words.offset(word) + Words.SKIP_MISMATCH);
        word = pastSkip(array, word, tail, window);
        pos += Words.skipBits(tail);
      }
    }
    return word - 1;
  }

  /**
   * A slot's word, given its directory word. There is no branch: a directory word that is itself
   * the result reads the line of zeros at offset 0.
   */
  static int slotWord(Block array, int directoryWord, int slot) {
    int isLine = directoryWord >> 31;
    int line = directoryWord & isLine;
    int run = Long.bitCount(array.peekLong(Words.lineOffset(line)) >>> slot);
    return Words.runWord(line, array.peekInt(Words.runOffset(line, run))) | (directoryWord ^ line);
  }

  /** The word that follows a skip, again without a branch. */
  static int pastSkip(Block array, int skip, int tail, long window) {
    int offset = Words.offset(skip);
    long difference = (window ^ array.peekLong(offset)) >>> tail;
    int differs = (int) ((difference | -difference) >> 63);
    return (array.peekInt(offset + Words.SKIP_MATCH) & ~differs)
        | (Words.skipMismatch(tail) & differs);
  }
}
