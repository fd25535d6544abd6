package dev.trieway.fib.lookup;

import static dev.trieway.fib.lookup.BatchLookup.LANES;

import dev.trieway.fib.memory.Block;
import dev.trieway.fib.rib.Keys;
import dev.trieway.fib.trie.Words;
import java.util.function.IntSupplier;

/**
 * The descent in Java. Each key has a lane, and a step is three short passes over the lanes: aim,
 * load, pick. None branches on what it loads, and a lane that has left the branches stands still.
 * The loads have a pass to themselves because every instruction that waits for a cache miss takes
 * room in the processor from the next lane's miss.
 *
 * <p>A window ends in a marker bit. It falls out, and leaves zero, only when a lane has gone past
 * bit 64 with bits that it does not have.
 */
@SuppressWarnings("NullAway.Init") // Each call sets the arrays that its passes read.
final class JavaPasses implements Kernel {
  /** An IPv4 trie with such a root has its ordinary routes within one more step. */
  private static final int WIDE_ROOT_BITS = 16;

  private final int[] words = new int[LANES];
  private final long[] windows = new long[LANES];

  /** Where each lane's slot lies, and then the int from there. */
  private final int[] slots = new int[LANES];

  // The call in progress. No offset comes from these arrays, which another thread could change.
  private Block array;
  private int root;
  private int[] addresses;
  private long[] highs;
  private int from;
  private int[] values;
  private int to;
  private int count;

  private final IntSupplier loadIpv4Root = this::loadIpv4Root;
  private final IntSupplier aimIpv4 = this::aimIpv4;
  private final IntSupplier pickValues = this::pickValues;
  private final IntSupplier loadRoot = this::loadRoot;
  private final IntSupplier aim = this::aim;
  private final IntSupplier load = this::load;
  private final IntSupplier pick = this::pick;
  private final IntSupplier storeValues = this::storeValues;

  /**
   * Every pass is called from this one place, which keeps the JIT from inlining any. Compiled
   * alone, a pass has the registers to itself; inlined into one method, they spill.
   */
  private static int run(IntSupplier pass) {
    return pass.getAsInt();
  }

  @Override
  public long ipv4(
      Block trie, int rootWord, int[] keys, int first, int[] answers, int firstAnswer, int lanes) {
    if (Words.bits(rootWord) != WIDE_ROOT_BITS) {
      for (int i = 0; i < lanes; i++) {
        windows[i] = Keys.ofIpv4(keys[first + i]);
      }
      return ipv6(trie, rootWord, windows, 0, answers, firstAnswer, lanes);
    }
    addresses = keys;
    begin(trie, rootWord, first, answers, firstAnswer, lanes);
    run(loadIpv4Root);
    run(aimIpv4);
    run(load);
    long late = 0;
    if (!Words.isResult(run(pickValues))) {
      for (int i = 0; i < lanes; i++) {
        late |= Words.isResult(Words.pick(words[i], slots[i])) ? 0 : 1L << i;
      }
    }
    return late;
  }

  @Override
  public long ipv6(
      Block trie, int rootWord, long[] keys, int first, int[] answers, int firstAnswer, int lanes) {
    highs = keys;
    begin(trie, rootWord, first, answers, firstAnswer, lanes);
    for (int union = run(loadRoot); Words.isBranch(union); union = run(pick)) {
      run(aim);
      run(load);
    }
    long late = 0;
    if (!Words.isResult(run(storeValues))) {
      for (int i = 0; i < lanes; i++) {
        late |= Words.isResult(words[i]) && windows[i] != 0 ? 0 : 1L << i;
      }
    }
    return late;
  }

  private void begin(
      Block trie, int rootWord, int first, int[] answers, int firstAnswer, int lanes) {
    array = trie;
    root = rootWord;
    from = first;
    values = answers;
    to = firstAnswer;
    count = lanes;
  }

  private int loadIpv4Root() {
    int table = Words.offset(root);
    for (int i = 0; i < count; i++) {
      words[i] = array.peek(table, addresses[from + i] >>> -WIDE_ROOT_BITS);
    }
    return 0;
  }

  private int aimIpv4() {
    for (int i = 0; i < count; i++) {
      slots[i] = Words.aim(words[i], addresses[from + i] << WIDE_ROOT_BITS);
    }
    return 0;
  }

  /** Takes every word for a result, and returns their union, which tells if that was right. */
  private int pickValues() {
    int union = 0;
    for (int i = 0; i < count; i++) {
      int word = Words.pick(words[i], slots[i]);
      union |= word;
      values[to + i] = word - 1;
    }
    return union;
  }

  private int loadRoot() {
    int table = Words.offset(root);
    int bits = Words.bits(root);
    long marker = 1L << (bits - 1);
    int union = 0;
    for (int i = 0; i < count; i++) {
      long high = highs[from + i];
      windows[i] = high << bits | marker;
      int word = array.peek(table, (int) (high >>> -bits));
      words[i] = word;
      union |= word;
    }
    return union;
  }

  private int aim() {
    for (int i = 0; i < count; i++) {
      int word = words[i];
      long window = windows[i];
      slots[i] = Words.aim(word, window);
      windows[i] = window << Words.bits(word);
    }
    return 0;
  }

  private int load() {
    for (int i = 0; i < count; i++) {
      slots[i] = array.peek(slots[i]);
    }
    return 0;
  }

  private int pick() {
    int union = 0;
    for (int i = 0; i < count; i++) {
      int word = Words.pick(words[i], slots[i]);
      words[i] = word;
      union |= word;
    }
    return union;
  }

  /** As {@link #pickValues}; a window of zero spoils the union too. */
  private int storeValues() {
    int union = 0;
    for (int i = 0; i < count; i++) {
      long window = windows[i];
      union |= words[i] | (int) ((window - 1 & ~window) >> -1);
      values[to + i] = words[i] - 1;
    }
    return union;
  }
}
