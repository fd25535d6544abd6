package dev.trieway.fib;

/** The steps of a lookup. They run on a reader's thread, and their loads need it to be pinned. */
final class Lookup {
  private Lookup() {}

  /** The value for a key, or -1, going on from a word at some position of it. */
  static int findFrom(Block array, int word, int pos, long high, long low) {
    while (!Words.isResult(word)) {
      long window = (pos < Long.SIZE ? high : low) << pos;
      pos += bits(array, word);
      word = step(array, word, window);
    }
    return word - 1;
  }

  static int root(Block array) {
    return array.peekInt(0, 0, Words.ROOT);
  }

  /** How many bits of the key a node takes. */
  static int bits(Block array, int node) {
    return Words.isBranch(node) ? Words.bits(node) : Words.skipBits(skipTail(array, node));
  }

  /** The word that follows a node, given the key's bits from the node's position on. */
  static int step(Block array, int node, long window) {
    if (Words.isBranch(node)) {
      int slot = (int) (window >>> -Words.bits(node));
      int line = array.peekInt(0, Words.directoryIndex(node, slot), Words.DIRECTORY);
      return slotWord(array, line, slot);
    }
    int offset = Words.skipOffset(node);
    int tail = skipTail(array, node);
    long difference = (window ^ array.peekLong(0, offset)) >>> tail;
    int differs = (int) ((difference | -difference) >> 63);
    return (array.peekInt(0, 0, offset + Words.SKIP_MATCH) & ~differs)
        | (Words.skipMismatch(tail) & differs);
  }

  /** The slot of a branch, or of none, given the key's bits from the branch's position on. */
  static int slot(int branchOrZero, long window) {
    // The second shift takes the low five bits of its count, which makes it 31 less the branch's.
    return (int) (window >>> (Integer.SIZE + 1)) >>> ~branchOrZero;
  }

  /** Which run of its line a slot is in. The shift takes the slot's low six bits. */
  static int run(long map, int slot) {
    return Long.bitCount(map >>> slot);
  }

  static int slotWord(Block array, int line, int slot) {
    long map = array.peekLong(Words.lineIndex(line), 0);
    // Words.runOffset, in parts.
    return Words.runWord(line, array.peekInt(Words.lineIndex(line), 1, run(map, slot) << line));
  }

  private static int skipTail(Block array, int skip) {
    return array.peekInt(0, 0, Words.skipOffset(skip) + Words.SKIP_MISMATCH);
  }
}
