package dev.trieway.fib.lookup;

import dev.trieway.fib.memory.Block;
import dev.trieway.fib.memory.Readers;
import dev.trieway.fib.rib.Keys;
import dev.trieway.fib.trie.Words;

/**
 * The lookup of one key, by any thread. It takes no pin, whose fence would keep one lookup's cache
 * misses from overlapping with the next one's. So it may meet memory that has been reused or freed:
 * its loads are checked, it ends whatever they give, and it starts again unless {@link Readers}
 * says that nothing was reused meanwhile.
 */
public final class SingleLookup {
  private SingleLookup() {}

  /** The value for a key, or -1. */
  public static int find(Readers readers, long high, long low) {
    while (true) {
      long reuses = readers.reuses();
      Block array = readers.unpinnedArray();
      try {
        int result = descend(array, high, low);
        if (readers.stillIntact(reuses)) {
          return result - 1;
        }
      } catch (IndexOutOfBoundsException | IllegalStateException e) {
        if (readers.stillIntact(reuses)) {
          throw e;
        }
      }
    }
  }

  private static int descend(Block array, long high, long low) {
    int word = array.get(Words.ROOT / Integer.BYTES);
    int pos = 0;
    while (!Words.isResult(word) && pos < 2 * Long.SIZE) {
      int next = Words.step(array, word, Keys.window(high, low, pos));
      pos += Words.width(array, word);
      word = next;
    }
    return word;
  }
}
