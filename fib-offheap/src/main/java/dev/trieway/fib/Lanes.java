package dev.trieway.fib;

import java.util.Arrays;

/**
 * Up to 64 keys on their way down the trie, each in its own lane, and the passes that move them.
 * {@link BatchLookup} puts the passes in order.
 *
 * <p>A pass has one load for each lane that may miss the cache, and does not branch on it, so the
 * misses of many lanes are in flight together. Every instruction that waits for such a load takes
 * room from the next lane's, which is why the arithmetic is in other passes where it can be.
 */
@SuppressWarnings("NullAway.Init") // Each lookup sets the arrays that its passes read.
final class Lanes {
  static final int MAX = 64;

  private static final int SAMPLE_STEP = 8;

  // The call in progress. Offsets are never kept in these, where another thread could change them.
  Block array;
  int root;
  int count;
  int[] addresses;
  long[] highs;
  long[] lows;
  int[] values;

  // The words that each lane finds in the root and in two more branches. After a result or a skip,
  // a lane's later words are zero. A batch that stops early moves its last words to the thirds.
  private final int[] firsts = new int[MAX];
  private final int[] seconds = new int[MAX];
  private final int[] thirds = new int[MAX];

  private final int[] lines = new int[MAX];
  private final int[] slots = new int[MAX];
  private final int[] positions = new int[MAX];
  private final long[] widenedAddresses = new long[MAX];
  private final int[] stragglers = new int[MAX];
  private int stragglerCount;

  /** The lanes that {@link #readIpv4Bytes} has left out, a bit each. */
  private long wideLanes;

  /** Reads a root of more than one line. */
  int gatherIpv4Lines() {
    int directory = Words.directoryOffset(root, 0);
    int shift = Words.LINE_BITS - Words.bits(root);
    for (int i = 0; i < count; i++) {
      lines[i] = array.peekInt(0, addresses[i] >>> shift, directory);
    }
    return 0;
  }

  /**
   * Ends the lanes whose lines hold bytes, which are always results, and returns how many others
   * there are. The line words are at hand by now, so a wrong guess at the branch costs little.
   */
  int readIpv4Bytes() {
    int shift = -Words.bits(root);
    long wide = 0;
    for (int i = 0; i < count; i++) {
      int line = lines[i];
      if (Words.scale(line) == 0) {
        int offset = Words.byteLineOffset(line);
        int run = Lookup.run(array.peekLong(0, offset), addresses[i] >>> shift);
        values[i] = array.peekByte(offset, run, Long.BYTES - 1) - 1;
      } else {
        wide |= 1L << i;
      }
    }
    wideLanes = wide;
    return Long.bitCount(wide);
  }

  int finishWideLanes() {
    int bits = Words.bits(root);
    for (long left = wideLanes; left != 0; left &= left - 1) {
      int i = Long.numberOfTrailingZeros(left);
      int word = Lookup.slotWord(array, lines[i], addresses[i] >>> -bits);
      values[i] = Lookup.findFrom(array, word, bits, Keys.ofIpv4(addresses[i]), 0);
    }
    return 0;
  }

  /** Takes every word for a result, and returns their union, which tells if that was right. */
  int readIpv4Words() {
    int shift = -Words.bits(root);
    int union = 0;
    for (int i = 0; i < count; i++) {
      int word = Lookup.slotWord(array, lines[i], addresses[i] >>> shift);
      firsts[i] = word;
      values[i] = word - 1;
      union |= word;
    }
    return union;
  }

  /** Turns the addresses into keys, for the passes that serve both families. */
  void widenAddresses() {
    for (int i = 0; i < count; i++) {
      widenedAddresses[i] = Keys.ofIpv4(addresses[i]);
    }
    highs = widenedAddresses;
    lows = widenedAddresses;
  }

  /** One pass will do here, because the root is small, or has few lines in use. */
  int passRoot() {
    if (!Words.isBranch(root)) {
      Arrays.fill(firsts, root);
      return 0;
    }
    int directory = Words.directoryOffset(root, 0);
    int shift = -Words.bits(root);
    for (int i = 0; i < count; i++) {
      int slot = (int) (highs[i] >>> shift);
      int line = array.peekInt(0, slot >>> Words.LINE_BITS, directory);
      firsts[i] = Lookup.slotWord(array, line, slot);
    }
    return 0;
  }

  /** Whether the batch ends its common steps after the root, as few lanes are at a branch. */
  boolean stopsAtFirsts() {
    boolean stops = stopsAt(firsts);
    if (stops) {
      Arrays.fill(seconds, 0);
    }
    return stops;
  }

  boolean stopsAtSeconds() {
    return stopsAt(seconds);
  }

  /** Goes by a sample of the lanes. */
  private boolean stopsAt(int[] words) {
    int branches = 0;
    for (int i = 0; i < count; i += SAMPLE_STEP) {
      branches += words[i] >>> 31;
    }
    if (branches * SAMPLE_STEP > count / 4) {
      return false;
    }
    System.arraycopy(words, 0, thirds, 0, count);
    Arrays.fill(words, 0);
    return true;
  }

  int gatherSecondLines() {
    int pos = Words.bits(root);
    for (int i = 0; i < count; i++) {
      gatherLine(i, firsts[i], highs[i] << pos);
    }
    return 0;
  }

  /** The root and two more branches start before bit 64, so they need only a key's high half. */
  int gatherThirdLines() {
    int pos = Words.bits(root);
    for (int i = 0; i < count; i++) {
      gatherLine(i, seconds[i], highs[i] << pos << Words.bits(firsts[i]));
    }
    return 0;
  }

  /** A lane that is not at a branch goes through the branch of no bits. */
  private void gatherLine(int lane, int word, long window) {
    int branch = Words.branchOrZero(word);
    int slot = Lookup.slot(branch, window);
    slots[lane] = slot;
    lines[lane] = array.peekInt(0, Words.directoryIndex(branch, slot), Words.DIRECTORY);
  }

  int readSeconds() {
    for (int i = 0; i < count; i++) {
      seconds[i] = Lookup.slotWord(array, lines[i], slots[i]);
    }
    return 0;
  }

  int readThirds() {
    for (int i = 0; i < count; i++) {
      thirds[i] = Lookup.slotWord(array, lines[i], slots[i]);
    }
    return 0;
  }

  /** Takes each lane's last word, which its third holds from now on, for a result. */
  int answer() {
    for (int i = 0; i < count; i++) {
      // Branches are negative, and drop out.
      int word = Math.max(Math.max(firsts[i], seconds[i]), 0) | thirds[i];
      thirds[i] = word;
      values[i] = word - 1;
    }
    return 0;
  }

  /** Lists the lanes whose word was no result after all, and returns their number. */
  int listStragglers() {
    int listed = 0;
    for (int i = 0; i < count; i++) {
      stragglers[listed & (stragglers.length - 1)] = i;
      listed += Words.nodeBit(thirds[i]);
    }
    stragglerCount = listed;
    return listed;
  }

  /** Finds how far each straggler has come, and touches its node. */
  int placeStragglers() {
    int union = 0;
    for (int k = 0; k < stragglerCount; k++) {
      int i = stragglers[k];
      positions[i] = bitsOf(root) + bitsOf(firsts[i]) + bitsOf(seconds[i]);
      union |= touch(i);
    }
    return union;
  }

  private static int bitsOf(int word) {
    return Words.bits(Words.branchOrZero(word));
  }

  int touchStragglers() {
    int union = 0;
    for (int k = 0; k < stragglerCount; k++) {
      union |= touch(stragglers[k]);
    }
    return union;
  }

  /** Java has no prefetch, so this loads from a lane's node and returns the nonsense. */
  private int touch(int lane) {
    return array.peekInt(0, 0, Words.nodeOffset(thirds[lane]));
  }

  /** Takes each straggler one node further, and returns how many are still at a node. */
  int stepStragglers() {
    int listed = 0;
    for (int k = 0; k < stragglerCount; k++) {
      int i = stragglers[k];
      int pos = positions[i];
      int node = thirds[i];
      long window = (pos < Long.SIZE ? highs : lows)[i] << pos;
      positions[i] = pos + Lookup.bits(array, node);
      int word = Lookup.step(array, node, window);
      thirds[i] = word;
      values[i] = word - 1;
      stragglers[listed] = i;
      listed += Words.nodeBit(word);
    }
    stragglerCount = listed;
    return listed;
  }
}
