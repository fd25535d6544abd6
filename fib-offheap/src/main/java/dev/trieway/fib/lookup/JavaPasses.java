package dev.trieway.fib.lookup;

import dev.trieway.fib.memory.Block;
import dev.trieway.fib.trie.Words;

/** x */
final class JavaPasses implements Kernel {
  private final int[] words = new int[BatchLookup.LANES];
  private final long[] windows = new long[BatchLookup.LANES];

  @Override
  public long ipv4(
      Block array, int root, int[] addresses, int from, int[] values, int to, int count) {
    int bits = Words.bits(root);
    int index = Words.index(root);
    int any = 0;
    for (int i = 0; i < count; i++) {
      int address = addresses[from + i];
      any |= words[i] = array.peek(index + (address >>> -bits));
      windows[i] = (long) address << 32 + bits | 1;
    }
    return descend(array, any, values, to, count);
  }

  @Override
  public long ipv6(Block array, int root, long[] highs, int from, int[] values, int to, int count) {
    int bits = Words.bits(root);
    int index = Words.index(root);
    int any = 0;
    for (int i = 0; i < count; i++) {
      long high = highs[from + i];
      any |= words[i] = array.peek(index + (int) (high >>> -bits));
      windows[i] = high << bits | 1L << bits - 1;
    }
    return descend(array, any, values, to, count);
  }

  private long descend(Block array, int any, int[] values, int to, int count) {
    while (Words.isBranch(any)) {
      any = step(array, count);
    }
    long late = 0;
    for (int i = 0; i < count; i++) {
      if (Words.isResult(words[i]) && windows[i] != 0) {
        values[to + i] = words[i] - 1;
      } else {
        late |= 1L << i;
      }
    }
    return late;
  }

  private int step(Block array, int count) {
    int any = 0;
    for (int i = 0; i < count; i++) {
      int word = words[i];
      int branch = word & Words.branchMask(word);
      long window = windows[i];
      int bit = Words.slotBit(branch, window);
      windows[i] = window << Words.bits(branch);
      any |=
          words[i] =
              word ^ branch
                  | Words.slotIn(array.peek(Words.index(branch) + (bit >>> 5)), branch, bit);
    }
    return any;
  }
}
