package dev.trieway.fib;

import java.util.Arrays;

/**
 * Up to 64 keys on their way down the trie, each in its own lane, and the passes that move them.
 * {@link BatchLookup} puts the passes in order.
 *
 * <p>A load that may miss the cache gets a pass with little else in it, so that the misses of all
 * lanes fit the processor's window together. Only the stragglers' pass branches on what it loads.
 */
@SuppressWarnings("NullAway.Init") // Each lookup sets the arrays that its passes read.
final class Lanes {
  static final int MAX = 64;

  // The call in progress. The values hold working state until it ends.
  Block array;
  int root;
  int count;
  int[] addresses;
  long[] highs;
  long[] lows;
  int[] values;

  private final int[] words = new int[MAX];
  private final int[] positions = new int[MAX];
  private final int[] slots = new int[MAX];
  private final long[] maps = new long[MAX];
  private final long[] widenedAddresses = new long[MAX];
  private final int[] stragglers = new int[MAX];
  private int stragglerCount;

  /** Reads a root of more than one line, and returns the union of the line words. */
  int gatherIpv4Lines() {
    int directory = Words.directoryOffset(root, 0);
    int shift = Words.LINE_BITS - Words.bits(root);
    int union = 0;
    for (int i = 0; i < count; i++) {
      int line = array.peekInt(0, addresses[i] >>> shift, directory);
      values[i] = line;
      union |= line;
    }
    return union;
  }

  int gatherMaps() {
    for (int i = 0; i < count; i++) {
      maps[i] = Lookup.map(array, values[i]);
    }
    return 0;
  }

  /** Ends an IPv4 lookup whose lines all hold bytes. A byte is always a result. */
  int readIpv4Bytes() {
    int shift = -Words.bits(root);
    for (int i = 0; i < count; i++) {
      int run = Lookup.run(maps[i], addresses[i] >>> shift);
      values[i] = array.peekByte(Words.lineIndex(values[i]), run + Long.BYTES - 1) - 1;
    }
    return 0;
  }

  /** Takes every word for a result, and returns their union, which tells if that was right. */
  int readIpv4Words() {
    int shift = -Words.bits(root);
    int union = 0;
    for (int i = 0; i < count; i++) {
      int word = Lookup.slotWord(array, values[i], maps[i], addresses[i] >>> shift);
      values[i] = word - 1;
      union |= word;
    }
    return union;
  }

  /** Takes back the words of {@link #readIpv4Words}, and returns how many are branches. */
  int resumeIpv4() {
    Arrays.fill(positions, Words.bits(root));
    int branches = 0;
    for (int i = 0; i < count; i++) {
      words[i] = values[i] + 1;
      branches += words[i] >>> 31;
    }
    return branches;
  }

  /** Turns the addresses into keys, for the passes that serve both families. */
  void widenAddresses() {
    for (int i = 0; i < count; i++) {
      widenedAddresses[i] = Keys.ofIpv4(addresses[i]);
    }
    highs = widenedAddresses;
    lows = widenedAddresses;
  }

  /**
   * Takes the first step, and returns how many lanes are at a branch. One pass will do, because the
   * root is small here, or has few lines in use.
   */
  int passRoot() {
    if (!Words.isBranch(root)) {
      Arrays.fill(positions, 0);
      Arrays.fill(words, root);
      return 0;
    }
    Arrays.fill(positions, Words.bits(root));
    int directory = Words.directoryOffset(root, 0);
    int shift = -Words.bits(root);
    int branches = 0;
    for (int i = 0; i < count; i++) {
      int slot = (int) (highs[i] >>> shift);
      int line = array.peekInt(0, slot >>> Words.LINE_BITS, directory);
      int word = Lookup.slotWord(array, line, Lookup.map(array, line), slot);
      words[i] = word;
      branches += word >>> 31;
    }
    return branches;
  }

  /** A lane that is not at a branch goes through the branch of no bits, which adds nothing. */
  int findSlots() {
    for (int i = 0; i < count; i++) {
      int word = words[i];
      int pos = positions[i];
      int branch = word & word >> 31;
      int bits = Words.bits(branch);
      int slot = (int) (highs[i] << pos >>> 1 >>> ~bits);
      words[i] = word ^ branch;
      positions[i] = pos + bits;
      slots[i] = slot;
      values[i] = Words.directoryIndex(branch, slot);
    }
    return 0;
  }

  int gatherLines() {
    for (int i = 0; i < count; i++) {
      values[i] = array.peekInt(0, values[i], Words.DIRECTORY);
    }
    return 0;
  }

  /** Returns how many lanes have come to another branch. */
  int readSlots() {
    int branches = 0;
    for (int i = 0; i < count; i++) {
      int word = Lookup.slotWord(array, values[i], maps[i], slots[i]);
      words[i] |= word;
      branches += word >>> 31;
    }
    return branches;
  }

  /**
   * Needs no {@link #gatherMaps}: a third branch is small, and its lines came with its directory.
   */
  int readNearSlots() {
    for (int i = 0; i < count; i++) {
      int line = values[i];
      words[i] |= Lookup.slotWord(array, line, Lookup.map(array, line), slots[i]);
    }
    return 0;
  }

  /** Hands out the results, lists the lanes that have none yet, and returns their number. */
  int listStragglers() {
    int listed = 0;
    for (int i = 0; i < count; i++) {
      int word = words[i];
      values[i] = word - 1;
      stragglers[listed & (stragglers.length - 1)] = i;
      listed += Words.nodeBit(word);
    }
    stragglerCount = listed;
    return listed;
  }

  /** Java has no prefetch, so this loads from each straggler's node and returns the nonsense. */
  int touchStragglers() {
    int union = 0;
    for (int k = 0; k < stragglerCount; k++) {
      union |= array.peekInt(0, 0, Words.nodeOffset(words[stragglers[k]]));
    }
    return union;
  }

  /** Takes each straggler one node further, and returns how many are still at a node. */
  int stepStragglers() {
    int listed = 0;
    for (int k = 0; k < stragglerCount; k++) {
      int i = stragglers[k];
      int pos = positions[i];
      long window = (pos < Long.SIZE ? highs : lows)[i] << pos;
      positions[i] = pos + Lookup.bits(array, words[i]);
      int word = Lookup.step(array, words[i], window);
      words[i] = word;
      values[i] = word - 1;
      stragglers[listed] = i;
      listed += Words.nodeBit(word);
    }
    stragglerCount = listed;
    return listed;
  }
}
