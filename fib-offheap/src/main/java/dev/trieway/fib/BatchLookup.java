package dev.trieway.fib;

import java.util.Arrays;

/**
 * One reader's batch lookups. Keys go down the trie 64 at a time, each in its own lane, and no pass
 * over the lanes branches on what it loads. A load that may miss the cache gets a pass with little
 * else in it, so that the misses of all lanes fit the processor's window together.
 *
 * <p>Each pass is a method of its own because the JIT allocates registers better that way.
 */
final class BatchLookup {
  private static final int LANES = Long.SIZE;

  /** The root and two more branches cannot pass bit 64, so they need only the high half. */
  private static final int STEPS_IN_HIGH_HALF = 2;

  private final int[] words = new int[LANES];
  private final int[] positions = new int[LANES];
  private final int[] slots = new int[LANES];
  private final int[] lines = new int[LANES];
  private final long[] maps = new long[LANES];
  private final long[] ipv4Keys = new long[LANES];

  void ipv4(Block array, int[] addresses, int[] values, int count) {
    int root = array.peekInt(Words.ROOT);
    int rootBits = Words.isBranch(root) ? Words.bits(root) : 0;
    for (int from = 0; from < count; from += LANES) {
      int to = Math.min(count, from + LANES);
      if (rootBits == 0) {
        Arrays.fill(words, root);
      } else if (Words.scale(ipv4Lines(array, root, addresses, from, to)) == 0) {
        ipv4Bytes(array, -rootBits, addresses, values, from, to);
        continue;
      } else if (Words.isResult(ipv4Words(array, -rootBits, addresses, from, to))) {
        copyValues(values, from, to - from);
        continue;
      }
      int branches = 0;
      for (int i = 0; i < to - from; i++) {
        ipv4Keys[i] = Keys.ofIpv4(addresses[from + i]);
        branches += words[i] >>> 31;
      }
      descend(array, rootBits, branches, ipv4Keys, ipv4Keys, 0, to - from);
      copyValues(values, from, to - from);
    }
  }

  void ipv6(Block array, long[] highs, long[] lows, int[] values, int count) {
    int root = array.peekInt(Words.ROOT);
    for (int from = 0; from < count; from += LANES) {
      int lanes = Math.min(LANES, count - from);
      if (Words.isBranch(root)) {
        int branches = ipv6Root(array, root, highs, from, lanes);
        descend(array, Words.bits(root), branches, highs, lows, from, lanes);
      } else {
        Arrays.fill(words, root);
        descend(array, 0, 0, highs, lows, from, lanes);
      }
      copyValues(values, from, lanes);
    }
  }

  /** Reads the root's directory, and returns the union of the line words. */
  private int ipv4Lines(Block array, int root, int[] addresses, int from, int to) {
    int shift = -Words.bits(root);
    int union = 0;
    for (int i = 0; i < to - from; i++) {
      int line = Lookup.line(array, root, addresses[from + i] >>> shift);
      lines[i] = line;
      union |= line;
    }
    return union;
  }

  /** The usual end of an IPv4 batch: every line holds bytes, and a byte is always a result. */
  private void ipv4Bytes(Block array, int shift, int[] addresses, int[] values, int from, int to) {
    for (int i = 0; i < to - from; i++) {
      int line = lines[i];
      int run = Lookup.run(Lookup.map(array, line), addresses[from + i] >>> shift);
      slots[i] = Words.lineOffset(line) + run;
    }
    for (int i = 0; i < to - from; i++) {
      values[from + i] = array.peekByte(slots[i] + Long.BYTES - 1) - 1;
    }
  }

  /** Reads lines of any scale, and returns the union of the words. */
  private int ipv4Words(Block array, int shift, int[] addresses, int from, int to) {
    gatherMaps(array, to - from);
    int union = 0;
    for (int i = 0; i < to - from; i++) {
      int word = Lookup.slotWord(array, lines[i], maps[i], addresses[from + i] >>> shift);
      words[i] = word;
      union |= word;
    }
    return union;
  }

  /** Few of an IPv6 root's lines are in use, so they stay in the cache and one pass will do. */
  private int ipv6Root(Block array, int root, long[] highs, int from, int lanes) {
    int shift = -Words.bits(root);
    int branches = 0;
    for (int i = 0; i < lanes; i++) {
      int word = Lookup.slotWord(array, root, (int) (highs[from + i] >>> shift));
      words[i] = word;
      branches += word >>> 31;
    }
    return branches;
  }

  /** Takes every lane from its word at {@code pos} to a result. */
  private void descend(
      Block array, int pos, int branches, long[] highs, long[] lows, int from, int lanes) {
    Arrays.fill(positions, pos);
    for (int step = 0; step < STEPS_IN_HIGH_HALF && branches > lanes / 4; step++) {
      findSlots(highs, from, lanes);
      gatherLines(array, lanes);
      gatherMaps(array, lanes);
      branches = readSlots(array, lanes);
    }
    long waiting = 0;
    for (int i = lanes - 1; i >= 0; i--) {
      waiting = waiting * 2 + Words.nodeBit(words[i]);
    }
    while (waiting != 0) {
      waiting = stepStragglers(array, waiting, highs, lows, from);
    }
  }

  /** A lane that is not at a branch goes through the branch of no bits, which adds nothing. */
  private void findSlots(long[] highs, int from, int lanes) {
    for (int i = 0; i < lanes; i++) {
      int branch = words[i] & words[i] >> 31;
      int bits = Words.bits(branch);
      int slot = (int) (highs[from + i] << positions[i] >>> 1 >>> ~bits);
      words[i] ^= branch;
      positions[i] += bits;
      slots[i] = slot;
      lines[i] = Words.directoryOffset(branch, slot);
    }
  }

  private void gatherLines(Block array, int lanes) {
    for (int i = 0; i < lanes; i++) {
      lines[i] = array.peekInt(lines[i]);
    }
  }

  private void gatherMaps(Block array, int lanes) {
    for (int i = 0; i < lanes; i++) {
      maps[i] = Lookup.map(array, lines[i]);
    }
  }

  /** Returns how many lanes have come to another branch. */
  private int readSlots(Block array, int lanes) {
    int branches = 0;
    for (int i = 0; i < lanes; i++) {
      int word = Lookup.slotWord(array, lines[i], maps[i], slots[i]);
      words[i] |= word;
      branches += word >>> 31;
    }
    return branches;
  }

  /** Takes the lanes of a bit set one node further, and returns those still at a node. */
  private long stepStragglers(Block array, long waiting, long[] highs, long[] lows, int from) {
    long atBranch = 0;
    for (long rest = waiting; rest != 0; rest &= rest - 1) {
      int i = Long.numberOfTrailingZeros(rest);
      atBranch |= (long) (words[i] >>> 31) << i;
    }
    long next = 0;
    for (long rest = waiting & ~atBranch; rest != 0; rest &= rest - 1) {
      int i = Long.numberOfTrailingZeros(rest);
      int pos = positions[i];
      int tail = Lookup.skipTail(array, words[i]);
      long window = (pos < Long.SIZE ? highs : lows)[from + i] << pos;
      words[i] = Lookup.pastSkip(array, words[i], tail, window);
      positions[i] = pos + Words.skipBits(tail);
      next |= (long) Words.nodeBit(words[i]) << i;
    }
    for (long rest = atBranch; rest != 0; rest &= rest - 1) {
      int i = Long.numberOfTrailingZeros(rest);
      int pos = positions[i];
      int bits = Words.bits(words[i]);
      long window = (pos < Long.SIZE ? highs : lows)[from + i] << pos;
      words[i] = Lookup.slotWord(array, words[i], (int) (window >>> -bits));
      positions[i] = pos + bits;
      next |= (long) Words.nodeBit(words[i]) << i;
    }
    return next;
  }

  private void copyValues(int[] values, int from, int lanes) {
    for (int i = 0; i < lanes; i++) {
      values[from + i] = words[i] - 1;
    }
  }
}
