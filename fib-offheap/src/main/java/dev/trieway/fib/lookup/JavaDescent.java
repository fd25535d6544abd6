package dev.trieway.fib.lookup;

import static dev.trieway.fib.lookup.BatchLookup.LANES;

import dev.trieway.fib.memory.Trie;
import dev.trieway.fib.rib.KeyBits;
import dev.trieway.fib.trie.TrieWords;
import java.nio.ByteBuffer;
import java.util.function.ToLongFunction;

/**
 * The descent in Java. Each key has a lane, and a step is one or two short passes over the lanes
 * that do not jump on what they load. Every instruction that waits for a cache miss takes room in
 * the processor from the next lane's miss, so the loads that miss most have passes to themselves.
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
  private final int[] someAddresses = new int[LANES];
  private final long[] someHighs = new long[LANES];
  private final int[] someValues = new int[LANES];

  private final ToLongFunction<Trie> loadWords = trie -> loadWords(trie.bytes());
  private final ToLongFunction<Trie> step = trie -> step();
  private final ToLongFunction<Trie> aimAtLeaves = trie -> aimAtLeaves(trie.scale());

  @Override
  public int fewestKeys() {
    return LANES / 4;
  }

  @Override
  public long ipv4(Trie trie, int[] addresses, int from, int[] values, int to, int count) {
    if (count == LANES) {
      return ipv4(trie, addresses, from, values, to);
    }
    System.arraycopy(addresses, from, someAddresses, 0, count);
    return some(ipv4(trie, someAddresses, 0, someValues, 0), values, to, count);
  }

  @Override
  public long ipv6(Trie trie, long[] highs, int from, int[] values, int to, int count) {
    if (count == LANES) {
      return descend(trie, highs, from, values, to);
    }
    System.arraycopy(highs, from, someHighs, 0, count);
    return some(descend(trie, someHighs, 0, someValues, 0), values, to, count);
  }

  private long some(long late, int[] values, int to, int count) {
    System.arraycopy(someValues, 0, values, to, count);
    return late & -1L >>> -count;
  }

  private long ipv4(Trie trie, int[] addresses, int from, int[] values, int to) {
    if (TrieWords.bits(trie.root()) == Short.SIZE) {
      long late =
          trie.scale() == TrieWords.WHOLE
              ? aimIpv4AtWords(trie, addresses, from)
              : aimIpv4AtLeaves(trie, addresses, from);
      if (Long.bitCount(late) <= FEW_LATE) {
        late = passInnerBranches(trie, late, addresses, from) | loadValues(trie, values, to);
      }
      if (Long.bitCount(late) <= FEW_LATE) {
        return late;
      }
    }
    for (int i = 0; i < LANES; i++) {
      windows[i] = KeyBits.ofIpv4(addresses[from + i]);
    }
    return descend(trie, windows, 0, values, to);
  }

  private long descend(Trie trie, long[] highs, int from, int[] values, int to) {
    aimAtRoot(trie.root(), highs, from);
    int steps = 0;
    while (run(loadWords, trie) != 0
        && steps < TrieWords.maxSteps(Long.SIZE)
        && run(step, trie) != 0) {
      steps++;
    }
    return run(aimAtLeaves, trie) | loadValues(trie, values, to);
  }

  /**
   * Three passes are called from this one place, which keeps the JIT from inlining any. Compiled
   * alone, a pass has the registers to itself; inlined into one method, they spill.
   */
  private static long run(ToLongFunction<Trie> pass, Trie trie) {
    return pass.applyAsLong(trie);
  }

  /** Through a root of 16 bits. Returns the lanes that find no leaf or result there. */
  private long aimIpv4AtLeaves(Trie trie, int[] addresses, int from) {
    ByteBuffer array = trie.bytes();
    int root = TrieWords.offset(trie.root());
    int scale = trie.scale();
    long late = 0;
    for (int i = 0; i < LANES; i++) {
      int address = addresses[from + i];
      int word = array.getInt(root + (address >>> Short.SIZE << TrieWords.WHOLE));
      slots[i] =
          scale == 0
              ? TrieWords.aim(word, address << Short.SIZE, 0)
              : TrieWords.aim(word, address << Short.SIZE, 1);
      if (TrieWords.leadsToWords(word)) {
        late |= 1L << i;
      }
    }
    return late;
  }

  private long aimIpv4AtWords(Trie trie, int[] addresses, int from) {
    ByteBuffer array = trie.bytes();
    int root = TrieWords.offset(trie.root());
    for (int i = 0; i < LANES; i++) {
      int address = addresses[from + i];
      int slot = root + (address >>> Short.SIZE << TrieWords.WHOLE);
      slots[i] = TrieWords.next(slot, array.getInt(slot), address << Short.SIZE);
    }
    return 0;
  }

  /** Aims some lanes one branch further down, and returns those for which that is too little. */
  private long passInnerBranches(Trie trie, long lanes, int[] addresses, int from) {
    ByteBuffer array = trie.bytes();
    long late = 0;
    for (; lanes != 0; lanes &= lanes - 1) {
      int lane = Long.numberOfTrailingZeros(lanes);
      int address = addresses[from + lane];
      int slot = TrieWords.aim(trie.root(), address, TrieWords.WHOLE);
      int upper = array.getInt(slot);
      int lower = array.getInt(TrieWords.next(slot, upper, address << Short.SIZE));
      slots[lane] =
          TrieWords.aim(lower, address << Short.SIZE << TrieWords.bits(upper), trie.scale());
      late |= (long) ((lower & TrieWords.INNER) / TrieWords.INNER) << lane;
    }
    return late;
  }

  private void aimAtRoot(int root, long[] highs, int from) {
    int bits = TrieWords.bits(root);
    for (int i = 0; i < LANES; i++) {
      long high = highs[from + i];
      slots[i] = TrieWords.offset(root) + ((int) (high >>> -bits) << TrieWords.WHOLE);
      windows[i] = (high << 1 | 1) << (bits - 1) >>> 1;
    }
  }

  /** {@return 0 unless a word leads to more} */
  private int loadWords(ByteBuffer array) {
    int union = 0;
    for (int i = 0; i < LANES; i++) {
      int word = array.getInt(slots[i]);
      words[i] = word;
      union |= word;
    }
    return union & TrieWords.INNER;
  }

  /** {@return 0 unless a lane has moved} */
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

  /** {@return the lanes at a skip, or past the first long} */
  private long aimAtLeaves(int scale) {
    long late = 0;
    for (int i = 0; i < LANES; i++) {
      int word = words[i];
      long window = windows[i];
      if (scale != TrieWords.WHOLE) {
        slots[i] = TrieWords.offset(word) + (KeyBits.top(window) >>> word << scale);
      }
      if (TrieWords.leadsToWords(word) || window << 2 == 0) {
        late |= 1L << i;
      }
    }
    return late;
  }

  /** {@return the lanes whose slots hold no result} That can be only in a trie without leaves. */
  private long loadValues(Trie trie, int[] values, int to) {
    ByteBuffer array = trie.bytes();
    int scale = trie.scale();
    long late = 0;
    if (scale != TrieWords.WHOLE) {
      for (int i = 0; i < LANES; i++) {
        values[to + i] = TrieWords.valueAt(array, slots[i], scale);
      }
    } else {
      for (int i = 0; i < LANES; i++) {
        int word = array.getInt(slots[i]);
        values[to + i] = TrieWords.value(word);
        if (TrieWords.leadsToWords(word)) {
          late |= 1L << i;
        }
      }
    }
    return late;
  }
}
