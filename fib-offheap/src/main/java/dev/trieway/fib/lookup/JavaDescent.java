package dev.trieway.fib.lookup;

import static dev.trieway.fib.lookup.BatchLookup.LANES;

import dev.trieway.fib.memory.Trie;
import dev.trieway.fib.rib.KeyBits;
import dev.trieway.fib.trie.TrieWords;
import java.nio.ByteBuffer;
import java.util.function.ToLongFunction;

/**
 * The descent in Java. Each key has a lane, and a step is one or two short passes over the lanes
 * that do not branch on what they load. Instructions that wait for a cache miss fill the
 * processor's reorder buffer, and delay the next lane's miss. So the loads that miss most have
 * passes to themselves.
 *
 * <p>A pass always has 64 lanes, since the JIT makes a loop of a known length a third quicker.
 */
@SuppressWarnings("UnnecessaryLambda") // See run.
final class JavaDescent implements BatchDescent {
  /** Each lane's slot, as an offset. One that has left the inner branches stays in its slot. */
  private final int[] slots = new int[LANES];

  private final int[] words = new int[LANES];

  /**
   * Each key from its word's position on, shifted right by one. It ends in a marker bit, which is
   * all that is left when the key's first long has been used up.
   */
  private final long[] windows = new long[LANES];

  // For a batch that does not fill the lanes
  private final int[] paddedAddresses = new int[LANES];
  private final long[] paddedHighs = new long[LANES];
  private final int[] paddedValues = new int[LANES];

  private final ToLongFunction<Trie> loadWords = trie -> loadWords(trie.bytes());
  private final ToLongFunction<Trie> step = trie -> step();
  private final ToLongFunction<Trie> locateLeafSlots = trie -> locateLeafSlots(trie.scale());

  @Override
  public int fewestKeys() {
    return LANES / 4;
  }

  @Override
  public long ipv4(Trie trie, int[] addresses, int from, int[] values, int to, int count) {
    if (count == LANES) {
      return ipv4(trie, addresses, from, values, to);
    }
    System.arraycopy(addresses, from, paddedAddresses, 0, count);
    return copyPartialBatch(ipv4(trie, paddedAddresses, 0, paddedValues, 0), values, to, count);
  }

  @Override
  public long ipv6(Trie trie, long[] highs, int from, int[] values, int to, int count) {
    if (count == LANES) {
      return descend(trie, highs, from, values, to);
    }
    System.arraycopy(highs, from, paddedHighs, 0, count);
    return copyPartialBatch(descend(trie, paddedHighs, 0, paddedValues, 0), values, to, count);
  }

  private long copyPartialBatch(long unfinished, int[] values, int to, int count) {
    System.arraycopy(paddedValues, 0, values, to, count);
    return unfinished & -1L >>> -count;
  }

  private long ipv4(Trie trie, int[] addresses, int from, int[] values, int to) {
    if (TrieWords.bits(trie.root()) == Short.SIZE) {
      long unfinished =
          trie.scale() == TrieWords.WHOLE
              ? locateIpv4WordSlots(trie, addresses, from)
              : locateIpv4LeafSlots(trie, addresses, from);
      if (Long.bitCount(unfinished) <= FEW_UNFINISHED) {
        unfinished =
            passInnerBranches(trie, unfinished, addresses, from) | loadValues(trie, values, to);
      }
      if (Long.bitCount(unfinished) <= FEW_UNFINISHED) {
        return unfinished;
      }
    }
    for (int i = 0; i < LANES; i++) {
      windows[i] = KeyBits.ofIpv4(addresses[from + i]);
    }
    return descend(trie, windows, 0, values, to);
  }

  private long descend(Trie trie, long[] highs, int from, int[] values, int to) {
    locateRootSlots(trie.root(), highs, from);
    int steps = 0;
    while (run(loadWords, trie) != 0
        && steps < TrieWords.maxSteps(Long.SIZE)
        && run(step, trie) != 0) {
      steps++;
    }
    return run(locateLeafSlots, trie) | loadValues(trie, values, to);
  }

  /**
   * Three passes are called from this one place, which keeps the JIT from inlining any. Compiled
   * alone, a pass has the registers to itself; inlined into one method, they spill.
   */
  private static long run(ToLongFunction<Trie> pass, Trie trie) {
    return pass.applyAsLong(trie);
  }

  /**
   * Takes each key through a root of 16 bits. Returns the lanes that find neither a leaf nor a
   * result there.
   */
  private long locateIpv4LeafSlots(Trie trie, int[] addresses, int from) {
    ByteBuffer array = trie.bytes();
    int root = TrieWords.offset(trie.root());
    int scale = trie.scale();
    long unfinished = 0;
    for (int i = 0; i < LANES; i++) {
      int address = addresses[from + i];
      int word = array.getInt(root + (address >>> Short.SIZE << TrieWords.WHOLE));
      slots[i] =
          scale == 0
              ? TrieWords.locateSlot(word, address << Short.SIZE, 0)
              : TrieWords.locateSlot(word, address << Short.SIZE, 1);
      if (TrieWords.leadsToWords(word)) {
        unfinished |= 1L << i;
      }
    }
    return unfinished;
  }

  private long locateIpv4WordSlots(Trie trie, int[] addresses, int from) {
    ByteBuffer array = trie.bytes();
    int root = TrieWords.offset(trie.root());
    for (int i = 0; i < LANES; i++) {
      int address = addresses[from + i];
      int slot = root + (address >>> Short.SIZE << TrieWords.WHOLE);
      slots[i] = TrieWords.next(slot, array.getInt(slot), address << Short.SIZE);
    }
    return 0;
  }

  /** Takes the given lanes through one inner branch, and returns those that need more steps. */
  private long passInnerBranches(Trie trie, long lanes, int[] addresses, int from) {
    ByteBuffer array = trie.bytes();
    long unfinished = 0;
    for (; lanes != 0; lanes &= lanes - 1) {
      int lane = Long.numberOfTrailingZeros(lanes);
      int address = addresses[from + lane];
      int slot = TrieWords.locateSlot(trie.root(), address, TrieWords.WHOLE);
      int upper = array.getInt(slot);
      int lower = array.getInt(TrieWords.next(slot, upper, address << Short.SIZE));
      slots[lane] =
          TrieWords.locateSlot(lower, address << Short.SIZE << TrieWords.bits(upper), trie.scale());
      unfinished |= (long) ((lower & TrieWords.INNER) / TrieWords.INNER) << lane;
    }
    return unfinished;
  }

  private void locateRootSlots(int root, long[] highs, int from) {
    int bits = TrieWords.bits(root);
    for (int i = 0; i < LANES; i++) {
      long high = highs[from + i];
      slots[i] = TrieWords.offset(root) + ((int) (high >>> -bits) << TrieWords.WHOLE);
      windows[i] = (high << 1 | 1) << (bits - 1) >>> 1;
    }
  }

  /** Loads each lane's word, and returns 0 unless one is an inner branch or a skip. */
  private int loadWords(ByteBuffer array) {
    int union = 0;
    for (int i = 0; i < LANES; i++) {
      int word = array.getInt(slots[i]);
      words[i] = word;
      union |= word;
    }
    return union & TrieWords.INNER;
  }

  /** Moves each lane at an inner branch to its next slot, and returns 0 if there was none. */
  private int step() {
    int moved = 0;
    for (int i = 0; i < LANES; i++) {
      int slot = slots[i];
      int word = words[i];
      int inner = TrieWords.innerMask(word);
      long window = windows[i];
      int next = TrieWords.offset(word) + ((int) (window >>> word) << TrieWords.WHOLE);
      slots[i] = slot + ((next - slot) & inner);
      windows[i] = window << (~word & inner) & Long.MAX_VALUE;
      moved |= inner;
    }
    return moved;
  }

  /** Computes each lane's leaf slot, and returns the lanes that are at a skip or past bit 64. */
  private long locateLeafSlots(int scale) {
    long unfinished = 0;
    for (int i = 0; i < LANES; i++) {
      int word = words[i];
      long window = windows[i];
      if (scale != TrieWords.WHOLE) {
        slots[i] = TrieWords.offset(word) + (KeyBits.top(window) >>> word << scale);
      }
      if (TrieWords.leadsToWords(word) || window << 2 == 0) {
        unfinished |= 1L << i;
      }
    }
    return unfinished;
  }

  /** {@return the lanes whose slots hold no result} That can be only in a trie without leaves. */
  private long loadValues(Trie trie, int[] values, int to) {
    ByteBuffer array = trie.bytes();
    int scale = trie.scale();
    long unfinished = 0;
    if (scale != TrieWords.WHOLE) {
      for (int i = 0; i < LANES; i++) {
        values[to + i] = TrieWords.valueAt(array, slots[i], scale);
      }
    } else {
      for (int i = 0; i < LANES; i++) {
        int word = array.getInt(slots[i]);
        values[to + i] = TrieWords.value(word);
        if (TrieWords.leadsToWords(word)) {
          unfinished |= 1L << i;
        }
      }
    }
    return unfinished;
  }
}
