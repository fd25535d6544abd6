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
 *
 * <p>Each family first takes the steps of an ordinary key, with no branch to guess wrongly.
 */
public final class SingleLookup {
  private static final int IPV6_STEPS = 5;

  private SingleLookup() {}

  /** The value for an IPv4 key, or -1. */
  public static int ipv4(Readers readers, int address) {
    long reuses = readers.reuses();
    Block array = readers.unpinnedArray();
    try {
      int root = array.get(Words.ROOT);
      int word = Words.pick(root, array.get(Words.aim(root, address)));
      word = Words.pick(word, array.get(Words.aim(word, address << Words.bits(root))));
      if (Words.isResult(word) && readers.stillIntact(reuses)) {
        return word - 1;
      }
    } catch (IndexOutOfBoundsException | IllegalStateException _) {
      // The memory was reused or freed under the lookup.
    }
    return find(readers, Keys.ofIpv4(address), 0);
  }

  /** The value for an IPv6 key, or -1. */
  public static int ipv6(Readers readers, long high, long low) {
    long reuses = readers.reuses();
    Block array = readers.unpinnedArray();
    try {
      int word = array.get(Words.ROOT);
      int pos = 0;
      for (int step = 0; step < IPV6_STEPS; step++) {
        int loaded = array.get(Words.aim(word, high << pos));
        pos += Words.bits(word);
        word = Words.pick(word, loaded);
      }
      if (Words.isResult(word) && pos <= Long.SIZE && readers.stillIntact(reuses)) {
        return word - 1;
      }
    } catch (IndexOutOfBoundsException | IllegalStateException _) {
      // The memory was reused or freed under the lookup.
    }
    return find(readers, high, low);
  }

  /** The value for a key of either family, or -1, by any nodes. */
  public static int find(Readers readers, long high, long low) {
    while (true) {
      long reuses = readers.reuses();
      Block array = readers.unpinnedArray();
      try {
        int word = array.get(Words.ROOT);
        for (int pos = 0; !Words.isResult(word) && pos < 2 * Long.SIZE; ) {
          int next = Words.step(array, word, Keys.window(high, low, pos));
          pos += Words.width(array, word);
          word = next;
        }
        if (readers.stillIntact(reuses)) {
          return word - 1;
        }
      } catch (IndexOutOfBoundsException | IllegalStateException e) {
        if (readers.stillIntact(reuses)) {
          throw e;
        }
      }
    }
  }
}
