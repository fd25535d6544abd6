package dev.trieway.fib;

/**
 * The trie's 32-bit words and the nodes that they point to. Offsets are multiples of 16.
 *
 * <pre>
 * in a slot        31  30                           5  4    0
 *   result        | 0 | 0 | value + 1, or 0 for no route     |
 *   skip          | 0 | 1 | offset                           |
 *   branch        | 1 | offset / 16                  | bits  |   bits from 1 to 24
 * in a directory
 *   line          | offset / 8                       | scale |   a run takes 2^scale bytes
 *
 * branch    | full | pairs | directory: one line word for every 64 slots                |
 * line      | 64-bit map of the slots that end a run | each run's word, the last first  |
 * skip      | 64-bit pattern | word on a match | result on a mismatch * 64 + (64 - bits) |
 * </pre>
 *
 * A node takes its key bits from where its parent's ended. No node reaches across bit 64, so one
 * long holds all that a step needs.
 *
 * <p>The array starts with 256 shared lines, one for each result that fits a byte, so a directory
 * word is always a line and a lookup need not ask. The first of them also reads as a branch of no
 * bits that leads to no route. The root's word follows.
 */
final class Words {
  static final int MAX_BITS = 24;
  static final int LINE_BITS = 6;
  static final int LINE_SLOTS = 1 << LINE_BITS;
  static final int SHARED_LINES = 256;
  static final int SHARED_LINE_BYTES = 16;
  static final int ROOT = SHARED_LINES * SHARED_LINE_BYTES;
  static final int FIRST_NODE = ROOT + Block.CACHE_LINE_BYTES;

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

  private static final int BRANCH = 1 << 31;
  private static final int SKIP = 1 << 30;
  private static final int OFFSET = SKIP - 16;

  private Words() {}

  static boolean isResult(int word) {
    return (word & (BRANCH | SKIP)) == 0;
  }

  /**
   * Not {@code word >= SKIP}. HotSpot's C2 fuses that with a following {@link #isBranch} when it
   * has seen neither hold, and then takes the first branch that comes for a skip.
   */
  static boolean isSkip(int word) {
    return (word & (BRANCH | SKIP)) == SKIP;
  }

  static boolean isBranch(int word) {
    return word < 0;
  }

  static int branchOrZero(int word) {
    return word & word >> 31;
  }

  /** 1 for a branch or a skip, and 0 for a result. */
  static int nodeBit(int word) {
    return (word | word << 1) >>> 31;
  }

  static int branch(int offset, int bits) {
    return BRANCH | offset << 1 | bits;
  }

  static int branchOffset(int branch) {
    return branch >>> 1 & OFFSET;
  }

  static int bits(int branch) {
    return branch & 31;
  }

  static int directoryWords(int bits) {
    return 1 << Math.max(0, bits - LINE_BITS);
  }

  static int branchBytes(int bits) {
    return DIRECTORY + directoryWords(bits) * Integer.BYTES;
  }

  /** The offset of a branch or a skip, found without asking which it is. */
  static int nodeOffset(int node) {
    return node >>> (node >>> 31) & OFFSET;
  }

  /** Where the line word for a slot lies, counted in ints from {@link #DIRECTORY}. */
  static int directoryIndex(int branch, int slot) {
    return (branch >>> 3 & OFFSET / Integer.BYTES) + (slot >>> LINE_BITS);
  }

  static int directoryOffset(int branch, int slot) {
    return DIRECTORY + directoryIndex(branch, slot) * Integer.BYTES;
  }

  static int line(int offset, int scale) {
    return offset << 2 | scale;
  }

  static int sharedLine(int result) {
    return line(result * SHARED_LINE_BYTES, 0);
  }

  static boolean hasSharedLine(int word) {
    return (word & -SHARED_LINES) == 0;
  }

  static boolean isShared(int line) {
    return lineOffset(line) < ROOT;
  }

  /** A line's offset in longs. */
  static int lineIndex(int line) {
    return line >>> 5;
  }

  static int lineOffset(int line) {
    return lineIndex(line) * Long.BYTES;
  }

  /** As {@link #lineOffset} for a line of scale 0, in one instruction. */
  static int byteLineOffset(int line) {
    return line >>> 2;
  }

  static int scale(int line) {
    return line & 3;
  }

  /**
   * Where the int that ends with a run lies; {@link #runWord} drops what precedes the run. Reading
   * backwards keeps the load inside the line. Runs count from 1, the last. A shift by a line word
   * is a shift by its scale.
   */
  static int runOffset(int line, int run) {
    return lineOffset(line) + Integer.BYTES + (run << line);
  }

  static int runWord(int line, int loaded) {
    return loaded >>> (-Byte.SIZE << line);
  }

  static int skip(int offset) {
    return SKIP | offset;
  }

  static int skipOffset(int skip) {
    return skip - SKIP;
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
