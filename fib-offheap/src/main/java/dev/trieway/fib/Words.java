package dev.trieway.fib;

/**
 * The trie's 32-bit words and the nodes that they point to. Offsets are multiples of 16.
 *
 * <pre>
 *            31  30                        5  4    0
 * result    | 0 | value + 1, or 0 for no route       |
 * branch    | 1 | offset / 16                | bits  |   bits from 1 to 24
 * skip      | 1 | offset / 16                |   0   |
 * line      | 1 | offset + bytes per run, from 1 to 4|   found only in a directory
 *
 * branch    | full | pairs | directory: one word for every 64 slots, a result or a line |
 * line      | 64-bit map of the slots that end a run | each run's word, the last run first |
 * skip      | 64-bit pattern | word on a match | result on a mismatch * 64 + (64 - bits) |
 * </pre>
 *
 * A node takes its key bits from where its parent's ended. No node reaches across bit 64, so one
 * long holds all that a step needs. The array starts with 16 bytes of zeros, which read as a line
 * of no routes, and then the root's word.
 */
final class Words {
  static final int ROOT = 16;
  static final int MAX_BITS = 24;
  static final int LINE_BITS = 6;
  static final int LINE_SLOTS = 1 << LINE_BITS;

  /** What a skip has room for beside its length. */
  static final int MAX_RESULT = -1 >>> 6;

  /** In a branch: how many slots hold a node. */
  static final int FULL = 0;

  /** In a branch: how many even slots differ from the next, and would be full after a halving. */
  static final int PAIRS = 4;

  static final int DIRECTORY = 8;
  static final int SKIP_MATCH = 8;
  static final int SKIP_MISMATCH = 12;
  static final int SKIP_BYTES = 16;

  private static final int POINTER = Integer.MIN_VALUE;
  private static final int OFFSET_MASK = 0x3fff_fff0;

  private Words() {}

  static boolean isResult(int word) {
    return word >= 0;
  }

  static boolean isSkip(int word) {
    return word < 0 && bits(word) == 0;
  }

  static boolean isBranch(int word) {
    return word < 0 && bits(word) != 0;
  }

  /** A branch's word, or with no bits a skip's. */
  static int node(int offset, int bits) {
    return POINTER | offset << 1 | bits;
  }

  static int offset(int node) {
    return node >>> 1 & OFFSET_MASK;
  }

  static int bits(int node) {
    return node & 31;
  }

  static int directoryWords(int bits) {
    return 1 << Math.max(0, bits - LINE_BITS);
  }

  static int branchBytes(int bits) {
    return DIRECTORY + directoryWords(bits) * Integer.BYTES;
  }

  /** Where the directory word for a slot lies. */
  static int directoryOffset(int branch, int slot) {
    return offset(branch) + DIRECTORY + (slot >>> LINE_BITS) * Integer.BYTES;
  }

  static int line(int offset, int runBytes) {
    return POINTER | offset | runBytes;
  }

  static int lineOffset(int line) {
    return line & OFFSET_MASK;
  }

  static int runBytes(int line) {
    return line & 7;
  }

  /**
   * Where the int that ends with a run lies; {@link #runWord} drops what precedes the run. Reading
   * backwards keeps the load inside the line. Runs count from 1, the last.
   */
  static int runOffset(int line, int run) {
    return lineOffset(line) + Integer.BYTES + run * runBytes(line);
  }

  static int runWord(int line, int loaded) {
    return loaded >>> (line * -Byte.SIZE);
  }

  static int skipTail(int bits, int mismatch) {
    return mismatch << 6 | (-bits & 63);
  }

  static int skipBits(int tail) {
    return 64 - (tail & 63);
  }

  static int skipMismatch(int tail) {
    return tail >>> 6;
  }
}
