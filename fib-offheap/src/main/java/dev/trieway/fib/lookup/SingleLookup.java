package dev.trieway.fib.lookup;

import dev.trieway.fib.memory.Readers;
import dev.trieway.fib.memory.Trie;
import dev.trieway.fib.rib.Keys;
import dev.trieway.fib.trie.Words;
import java.nio.ByteBuffer;

/**
 * The lookup of one key, by any thread. Each family first takes the steps of an ordinary key with
 * no jump to guess wrongly, so that one lookup's cache misses overlap with the next one's.
 */
public final class SingleLookup {
  /** Between an IPv6 trie's root and its leaves. */
  private static final int INNER_STEPS = 3;

  private static final int UNFINISHED = -2;

  private SingleLookup() {}

  /** The value for an IPv4 key, or -1. */
  public static int ipv4(Readers readers, int address) {
    Trie trie = readers.trie();
    try {
      int slot = Words.aim(trie.root(), address, Words.WHOLE);
      int value = lastStep(trie, slot, address << ~trie.root());
      if (value != UNFINISHED && readers.isIntact(trie)) {
        return value;
      }
    } catch (IndexOutOfBoundsException | IllegalStateException reused) {
      // The general way tells whether that is a fault.
    }
    return find(readers, Keys.ofIpv4(address), 0);
  }

  /** The value for an IPv6 key, or -1. */
  public static int ipv6(Readers readers, long high, long low) {
    Trie trie = readers.trie();
    try {
      int slot = Words.aim(trie.root(), Keys.top(high), Words.WHOLE);
      int pos = Words.bits(trie.root());
      for (int step = 0; step < INNER_STEPS; step++) {
        int word = trie.bytes().getInt(slot);
        slot = Words.next(slot, word, Keys.top(high << pos));
        pos += Words.bits(word) & Words.innerMask(word);
      }
      int value = lastStep(trie, slot, Keys.top(high << pos));
      if (value != UNFINISHED && pos < Long.SIZE && readers.isIntact(trie)) {
        return value;
      }
    } catch (IndexOutOfBoundsException | IllegalStateException reused) {
      // The general way tells whether that is a fault.
    }
    return find(readers, high, low);
  }

  /** The value beneath a slot, if at most one branch lies there. */
  private static int lastStep(Trie trie, int slot, int window) {
    ByteBuffer array = trie.bytes();
    int word = array.getInt(slot);
    if (trie.scale() == Words.WHOLE) {
      word = array.getInt(Words.next(slot, word, window));
      return Words.leadsToWords(word) ? UNFINISHED : Words.value(word);
    } else if (Words.leadsToWords(word)) {
      return UNFINISHED;
    }
    return trie.scale() == 0
        ? Words.valueAt(array, Words.aim(word, window, 0), 0)
        : Words.valueAt(array, Words.aim(word, window, 1), 1);
  }

  /** The value for a key of either family, or -1, by any nodes. */
  public static int find(Readers readers, long high, long low) {
    while (true) {
      Trie trie = readers.trie();
      try {
        int word = trie.root();
        for (int pos = 0; !Words.isResult(word) && pos < 2 * Long.SIZE; ) {
          int next = Words.step(trie.bytes(), trie.scale(), word, Keys.window(high, low, pos));
          pos += Words.width(trie.bytes(), word);
          word = next;
        }
        if (readers.isIntact(trie)) {
          return Words.value(word);
        }
      } catch (IndexOutOfBoundsException | IllegalStateException e) {
        if (readers.isIntact(trie)) {
          throw e;
        }
      }
    }
  }
}
