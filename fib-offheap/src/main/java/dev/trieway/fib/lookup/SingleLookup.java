package dev.trieway.fib.lookup;

import dev.trieway.fib.memory.Readers;
import dev.trieway.fib.memory.Trie;
import dev.trieway.fib.rib.KeyBits;
import dev.trieway.fib.trie.TrieWords;
import java.nio.ByteBuffer;

/**
 * The lookup of one key, by any thread. Each family first takes the steps of an ordinary key
 * without a branch that could be mispredicted, so that one lookup's cache misses overlap with the
 * next one's.
 */
public final class SingleLookup {
  /** How many inner branches an ordinary IPv6 key passes between the root and its leaf. */
  private static final int INNER_STEPS = 3;

  private static final int UNFINISHED = -2;

  private SingleLookup() {}

  /** The value for an IPv4 key, or -1. */
  public static int ipv4(Readers readers, int address) {
    Trie trie = readers.trie();
    try {
      int slot = TrieWords.locateSlot(trie.root(), address, TrieWords.WHOLE);
      int value = lastStep(trie, slot, address << ~trie.root());
      if (value != UNFINISHED && readers.isIntact(trie)) {
        return value;
      }
    } catch (IndexOutOfBoundsException | IllegalStateException reused) {
      // The writer may have reused the memory. If it has not, find throws again.
    }
    return find(readers, KeyBits.ofIpv4(address), 0);
  }

  /** The value for an IPv6 key, or -1. */
  public static int ipv6(Readers readers, long high, long low) {
    Trie trie = readers.trie();
    try {
      int slot = TrieWords.locateSlot(trie.root(), KeyBits.top(high), TrieWords.WHOLE);
      int pos = TrieWords.bits(trie.root());
      for (int step = 0; step < INNER_STEPS; step++) {
        int word = trie.bytes().getInt(slot);
        slot = TrieWords.next(slot, word, KeyBits.top(high << pos));
        pos += TrieWords.bits(word) & TrieWords.innerMask(word);
      }
      int value = lastStep(trie, slot, KeyBits.top(high << pos));
      if (value != UNFINISHED && pos < Long.SIZE && readers.isIntact(trie)) {
        return value;
      }
    } catch (IndexOutOfBoundsException | IllegalStateException reused) {
      // The writer may have reused the memory. If it has not, find throws again.
    }
    return find(readers, high, low);
  }

  /** The value beneath a slot, if at most one branch lies there. */
  private static int lastStep(Trie trie, int slot, int window) {
    ByteBuffer array = trie.bytes();
    int word = array.getInt(slot);
    if (trie.scale() == TrieWords.WHOLE) {
      word = array.getInt(TrieWords.next(slot, word, window));
      return TrieWords.leadsToWords(word) ? UNFINISHED : TrieWords.value(word);
    } else if (TrieWords.leadsToWords(word)) {
      return UNFINISHED;
    }
    return trie.scale() == 0
        ? TrieWords.valueAt(array, TrieWords.locateSlot(word, window, 0), 0)
        : TrieWords.valueAt(array, TrieWords.locateSlot(word, window, 1), 1);
  }

  /**
   * The general lookup: the value for a key of either family, or -1. It retries if the writer
   * reused memory meanwhile.
   */
  public static int find(Readers readers, long high, long low) {
    while (true) {
      Trie trie = readers.trie();
      try {
        int word = trie.root();
        for (int pos = 0; !TrieWords.isResult(word) && pos < 2 * Long.SIZE; ) {
          int next =
              TrieWords.step(trie.bytes(), trie.scale(), word, KeyBits.window(high, low, pos));
          pos += TrieWords.width(trie.bytes(), word);
          word = next;
        }
        if (readers.isIntact(trie)) {
          return TrieWords.value(word);
        }
      } catch (IndexOutOfBoundsException | IllegalStateException e) {
        if (readers.isIntact(trie)) {
          throw e;
        }
      }
    }
  }
}
