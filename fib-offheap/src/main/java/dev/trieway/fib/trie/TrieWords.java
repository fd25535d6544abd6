package dev.trieway.fib.trie;

import dev.trieway.fib.memory.NodePool;
import java.nio.ByteBuffer;

/**
 * The trie's 32-bit words and the nodes that they point to. All is little-endian.
 *
 * <pre>
 *            31                 6   5   4         0
 *   inner   |    offset / 16     |  1  | 31 - bits |   a branch of 2^bits words
 *   leaf    |    offset / 16     |  0  | 31 - bits |   a branch of 2^bits results
 *   skip    |    offset / 16     |  1  |    31     |
 *   result  |  value + 1, or 0   |  0  |    31     |   0 is no route
 *
 *   skip    | 64-bit pattern | word on a match | result on a mismatch * 64 + (64 - bits) |
 *   array   | 0 | scale | root's word | ... | 1 ... | 2 ... | 3 ... | ... | nodes ...
 *           0   2       4                   16      32      48
 * </pre>
 *
 * A <i>window</i> is the key from a node's position on. Shifted right by one and then by the word
 * itself, it gives the slot's number, since a shift heeds only the low bits of its count.
 *
 * <p>All results in leaves take 2^scale bytes, one or two. The array starts with a unit for each
 * result, which holds that result. So a result's word is also a leaf of no bits, and a lookup need
 * not tell them apart. A trie with wider values has the scale {@link #WHOLE}, no leaves and no such
 * units.
 *
 * <p>The root is an inner branch. A node takes its key bits from where its parent's ended, takes at
 * least four, and never reaches across bit 64. So one long holds all that a step needs, and no key
 * takes more than {@link #maxSteps}.
 */
public final class TrieWords {
  public static final int TAG_BITS = 6;
  public static final int TAG_MASK = (1 << TAG_BITS) - 1;
  public static final int MAX_RESULT = -1 >>> TAG_BITS;
  public static final int UNIT_SHIFT = 4;
  public static final int MIN_BITS = 4;

  /** The bit that inner branches and skips have. Other words end a lookup. */
  public static final int INNER = 32;

  public static final int RESULT_TAG = 31;
  public static final int SKIP_TAG = INNER | RESULT_TAG;
  public static final int NO_ROUTE = RESULT_TAG;

  /** The scale of slots that can hold any word. */
  public static final int WHOLE = 2;

  public static final int SKIP_MATCH = 8;
  public static final int SKIP_TAIL = 12;

  private TrieWords() {}

  /** The most nodes that a key of this many bits can pass. */
  public static int maxSteps(int keyBits) {
    return keyBits / MIN_BITS;
  }

  /** The word for a value, or for -1. */
  public static int result(int value) {
    return (value + 1) << TAG_BITS | RESULT_TAG;
  }

  public static int value(int result) {
    return (result >>> TAG_BITS) - 1;
  }

  public static boolean isResult(int word) {
    return (word & TAG_MASK) == RESULT_TAG;
  }

  public static boolean isBranch(int word) {
    return (word & RESULT_TAG) != RESULT_TAG;
  }

  /** Whether it is an inner branch or a skip. */
  public static boolean leadsToWords(int word) {
    return (word & INNER) != 0;
  }

  /** All ones for an inner branch, and else 0. A skip's tag carries out of the field. */
  public static int innerMask(int word) {
    return (word & (word + 1)) << (Integer.SIZE - TAG_BITS) >> (Integer.SIZE - 1);
  }

  /** The bits that a branch takes. For another word it is 0. */
  public static int bits(int word) {
    return ~word & RESULT_TAG;
  }

  public static int offset(int node) {
    return node >>> TAG_BITS << UNIT_SHIFT;
  }

  /**
   * The offset of the slot that a key selects in a branch. {@code window} is the key's next 32
   * bits.
   */
  public static int locateSlot(int word, int window, int scale) {
    return offset(word) + (window >>> 1 >>> word << scale);
  }

  /**
   * One step without a conditional jump. If the word in a slot is an inner branch, returns the
   * key's slot in that branch, and otherwise the same slot.
   */
  public static int next(int slot, int word, int window) {
    return slot + ((locateSlot(word, window, WHOLE) - slot) & innerMask(word));
  }

  /** The value in the slot of a leaf, in a trie of the scale 0 or 1. */
  public static int valueAt(ByteBuffer array, int slot, int scale) {
    return (scale == 0 ? array.get(slot) & 0xff : array.getChar(slot)) - 1;
  }

  /** The word that any node gives for a window. */
  public static int step(ByteBuffer array, int scale, int node, long window) {
    if (isBranch(node)) {
      return slot(array, scale, node, (int) (window >>> -bits(node)));
    }
    int tail = skipTail(array, node);
    return (window ^ skipPattern(array, node)) >>> tail == 0
        ? skipMatch(array, node)
        : skipMismatch(array, node);
  }

  /** How many bits of the key a node takes. */
  public static int width(ByteBuffer array, int node) {
    return isBranch(node) ? bits(node) : Long.SIZE - (skipTail(array, node) & TAG_MASK);
  }

  static int branch(int offset, int bits, boolean inner) {
    return offset >>> UNIT_SHIFT << TAG_BITS | (inner ? INNER : 0) | (RESULT_TAG - bits);
  }

  static int skip(int offset) {
    return branch(offset, 0, true);
  }

  /** The scale of a branch's slots, in a trie of the given scale. */
  static int slotScale(int branch, int scale) {
    return leadsToWords(branch) ? WHOLE : scale;
  }

  static int size(int node, int scale) {
    return isBranch(node) ? 1 << (bits(node) + slotScale(node, scale)) : NodePool.UNIT;
  }

  static int slotOffset(int branch, int scale, int slot) {
    return offset(branch) + (slot << slotScale(branch, scale));
  }

  /** A branch's slot as a word. */
  static int slot(ByteBuffer array, int scale, int branch, int slot) {
    int at = slotOffset(branch, scale, slot);
    return leadsToWords(branch) ? array.getInt(at) : result(valueAt(array, at, scale));
  }

  /** The first slot after this one that has another word, or the number of slots. */
  static int runEnd(ByteBuffer array, int scale, int branch, int slot) {
    int word = slot(array, scale, branch, slot);
    do {
      slot++;
    } while (slot < 1 << bits(branch) && slot(array, scale, branch, slot) == word);
    return slot;
  }

  static long skipPattern(ByteBuffer array, int skip) {
    return array.getLong(offset(skip));
  }

  static int skipMatch(ByteBuffer array, int skip) {
    return array.getInt(offset(skip) + SKIP_MATCH);
  }

  static int skipMismatch(ByteBuffer array, int skip) {
    return (skipTail(array, skip) & ~TAG_MASK) | RESULT_TAG;
  }

  private static int skipTail(ByteBuffer array, int skip) {
    return array.getInt(offset(skip) + SKIP_TAIL);
  }

  static int tail(int bits, int mismatch) {
    return (mismatch & ~TAG_MASK) | (-bits & TAG_MASK);
  }

  /** Stores a word in each of some slots, or in a leaf its result. No slot is stored in parts. */
  static void fill(ByteBuffer array, int offset, int slots, int slotScale, int word) {
    long pattern =
        slotScale == WHOLE
            ? Integer.toUnsignedLong(word) * 0x1_0000_0001L
            : (word >>> TAG_BITS) * (slotScale == 0 ? 0x0101_0101_0101_0101L : 0x1_0001_0001_0001L);
    int end = offset + (slots << slotScale);
    while (offset < end) {
      int size = Math.min(Integer.lowestOneBit(offset | 8), Integer.highestOneBit(end - offset));
      switch (size) {
        case 1 -> array.put(offset, (byte) pattern);
        case 2 -> array.putShort(offset, (short) pattern);
        case 4 -> array.putInt(offset, (int) pattern);
        default -> array.putLong(offset, pattern);
      }
      offset += size;
    }
  }
}
