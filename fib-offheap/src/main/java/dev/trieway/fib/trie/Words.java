package dev.trieway.fib.trie;

import dev.trieway.fib.memory.Block;
import dev.trieway.fib.memory.NodePool;

/**
 * The trie's 32-bit words and the nodes that they point to. All is little-endian.
 *
 * <pre>
 *            31   30  29     26  25  24            0
 *   result  |   0   |    0     | value + 1, or 0    |   0 is no route
 *   branch  | scale |     bits     | offset / 16    |   bits from 4 to 24
 *   skip    |   3   |      0       | offset / 16    |
 *
 *   array   | 0 | the root's word | 8 unused bytes | nodes ...
 *   branch  | 2^bits slots of 2^scale bytes, each a word |
 *   skip    | 64-bit pattern | word on a match | result on a mismatch * 64 + (64 - bits) |
 * </pre>
 *
 * A branch is as narrow as its words allow, so one with only small results has slots of a byte. The
 * root's slots always have four. A node takes its key bits from where its parent's ended, takes at
 * least four, and never reaches across bit 64. So one long, the <i>window</i>, holds all that a
 * step needs, and no key takes more than {@link #maxSteps}.
 */
public final class Words {
  /** The offset of the root's word. */
  public static final int ROOT = 4;

  public static final int RESULT_BITS = 26;
  public static final int MAX_RESULT = (1 << RESULT_BITS) - 1;
  public static final int SCALE_SHIFT = 30;
  public static final int BITS_SHIFT = 25;
  public static final int BITS_MASK = 31;
  public static final int OFFSET_MASK = (1 << BITS_SHIFT) - 1;
  public static final int OFFSET_SHIFT = 4;
  public static final int MIN_BITS = 4;

  /** The scale of slots that can hold any word. */
  public static final int WHOLE = 2;

  /** In place of a scale. */
  public static final int SKIP = 3;

  public static final int SKIP_MATCH = 8;
  public static final int SKIP_TAIL = 12;

  /** A branch has one of these bits set, and no other word has. */
  public static final int BRANCH_TEST = 15 << RESULT_BITS;

  // What a word's top seven bits imply, in four tables, for a step that takes no branch.
  private static final int SLOT_SHIFT = 0;
  private static final int OFFSET_BITS = 128;
  private static final int LOADED_BITS = 256;
  private static final int KEPT_BITS = 384;
  private static final int[] KINDS = new int[512];

  static {
    for (int kind = 0; kind < 128; kind++) {
      int word = kind << BITS_SHIFT;
      boolean isBranch = isBranch(word) && scale(word) != SKIP;
      int slotBytes = 1 << scale(word);
      KINDS[SLOT_SHIFT + kind] = -bits(word) - scale(word);
      KINDS[OFFSET_BITS + kind] = isBranch ? (1 << (BITS_SHIFT + OFFSET_SHIFT)) - slotBytes : 0;
      KINDS[LOADED_BITS + kind] = -1 >>> (-Byte.SIZE * slotBytes);
      KINDS[KEPT_BITS + kind] = isBranch ? 0 : -1;
    }
  }

  private Words() {}

  /** The most nodes that a key of this many bits can pass. */
  public static int maxSteps(int keyBits) {
    return keyBits / MIN_BITS;
  }

  public static boolean isResult(int word) {
    return word >>> RESULT_BITS == 0;
  }

  public static boolean isBranch(int word) {
    return (word & BRANCH_TEST) != 0;
  }

  public static int scale(int word) {
    return word >>> SCALE_SHIFT;
  }

  public static int bits(int branch) {
    return branch >>> BITS_SHIFT & BITS_MASK;
  }

  public static int offset(int node) {
    return (node & OFFSET_MASK) << OFFSET_SHIFT;
  }

  /** Where a branch has its slot for a window. For any other word it is 0, where a zero lies. */
  public static int aim(int word, long window) {
    int kind = word >>> BITS_SHIFT;
    return (word << OFFSET_SHIFT) + (int) (window >>> KINDS[SLOT_SHIFT + kind])
        & KINDS[OFFSET_BITS + kind];
  }

  /** As {@link #aim(int, long)}, for the window of an IPv4 key. */
  public static int aim(int word, int window) {
    int kind = word >>> BITS_SHIFT;
    return (word << OFFSET_SHIFT) + (window >>> KINDS[SLOT_SHIFT + kind])
        & KINDS[OFFSET_BITS + kind];
  }

  /** The word in the slot, from the int that starts there. Any word but a branch stays as it is. */
  public static int pick(int word, int loaded) {
    int kind = word >>> BITS_SHIFT;
    return (loaded & KINDS[LOADED_BITS + kind]) | (word & KINDS[KEPT_BITS + kind]);
  }

  /** The word that a node gives for a window. The loads are checked. */
  public static int step(Block array, int node, long window) {
    if (isBranch(node)) {
      return pick(node, array.get(aim(node, window)));
    }
    int tail = skipTail(array, node);
    return (window ^ skipPattern(array, node)) >>> tail == 0 ? skipMatch(array, node) : tail >>> 6;
  }

  /** How many bits of the key a node takes. */
  public static int width(Block array, int node) {
    return isBranch(node) ? bits(node) : Long.SIZE - (skipTail(array, node) & 63);
  }

  static int node(int offset, int scale, int bits) {
    return scale << SCALE_SHIFT | bits << BITS_SHIFT | offset >>> OFFSET_SHIFT;
  }

  static int size(int node) {
    return isBranch(node) ? 1 << (bits(node) + scale(node)) : NodePool.UNIT;
  }

  /** The least scale that holds a word. */
  static int scaleFor(int word) {
    return word >>> Byte.SIZE == 0 ? 0 : word >>> Short.SIZE == 0 ? 1 : WHOLE;
  }

  static int slotOffset(int branch, int slot) {
    return offset(branch) + (slot << scale(branch));
  }

  static int slot(Block array, int branch, int slot) {
    return pick(branch, array.get(slotOffset(branch, slot)));
  }

  /** The first slot after this one that has another word, or the number of slots. */
  static int runEnd(Block array, int branch, int slot) {
    int word = slot(array, branch, slot);
    do {
      slot++;
    } while (slot < 1 << bits(branch) && slot(array, branch, slot) == word);
    return slot;
  }

  static long skipPattern(Block array, int skip) {
    return array.bytes.getLong(offset(skip));
  }

  static int skipMatch(Block array, int skip) {
    return array.get(offset(skip) + SKIP_MATCH);
  }

  static int skipMismatch(Block array, int skip) {
    return skipTail(array, skip) >>> 6;
  }

  private static int skipTail(Block array, int skip) {
    return array.get(offset(skip) + SKIP_TAIL);
  }

  static int tail(int bits, int mismatch) {
    return mismatch << 6 | (-bits & 63);
  }

  /** Stores a word in each of some slots. No slot is stored in parts. */
  static void fill(Block array, int offset, int slots, int scale, int word) {
    long pattern =
        Integer.toUnsignedLong(word)
            * (scale == 0
                ? 0x0101_0101_0101_0101L
                : scale == 1 ? 0x1_0001_0001_0001L : 0x1_0000_0001L);
    int end = offset + (slots << scale);
    while (offset < end) {
      int size = Math.min(Integer.lowestOneBit(offset | 8), Integer.highestOneBit(end - offset));
      switch (size) {
        case 1 -> array.bytes.put(offset, (byte) pattern);
        case 2 -> array.bytes.putShort(offset, (short) pattern);
        case 4 -> array.bytes.putInt(offset, (int) pattern);
        default -> array.bytes.putLong(offset, pattern);
      }
      offset += size;
    }
  }
}
