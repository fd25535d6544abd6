package dev.trieway.fib.lookup;

import dev.trieway.fib.memory.Readers;
import dev.trieway.fib.memory.Trie;
import java.util.Objects;

/**
 * One reader. It hands a batch to a {@link BatchDescent} 64 keys at a time. If the writer has
 * reused memory meanwhile, those keys are looked up again one by one.
 */
public final class BatchLookup implements AutoCloseable {
  static final int LANES = Long.SIZE;

  private final Readers readers;
  private final BatchDescent descent;
  private final int fewestKeys;
  private final UnfinishedKeys unfinishedKeys = new UnfinishedKeys();
  private final int[] copiedKeys = new int[LANES];
  private boolean busy;
  private boolean closed;

  public BatchLookup(Readers readers, DescentKind kind) {
    readers.trie();
    this.readers = readers;
    descent = kind.create();
    fewestKeys = descent.fewestKeys();
  }

  /** The state that a single lookup needs. It throws if this reader is closed. */
  public Readers readers() {
    if (closed) {
      throw new IllegalStateException("the reader is closed");
    }
    return readers;
  }

  /** The two ranges may overlap in any way. */
  @SuppressWarnings("ReferenceEquality")
  public void ipv4(int[] addresses, int from, int[] values, int to, int count) {
    Objects.checkFromIndexSize(from, count, addresses.length);
    Objects.checkFromIndexSize(to, count, values.length);
    begin();
    try {
      if (addresses == values && from != to) {
        // Moved to where their values go, the keys are looked up in place.
        System.arraycopy(addresses, from, values, to, count);
        from = to;
      }
      for (int done = 0; done < count; ) {
        int lanes = Math.min(LANES, count - done);
        if (addresses == values) {
          // A key may be needed again after the descent has overwritten it with its value.
          System.arraycopy(addresses, from + done, copiedKeys, 0, lanes);
          ipv4Lanes(copiedKeys, 0, values, to + done, lanes);
        } else {
          ipv4Lanes(addresses, from + done, values, to + done, lanes);
        }
        done += lanes;
      }
    } finally {
      busy = false;
    }
  }

  private void ipv4Lanes(int[] addresses, int from, int[] values, int to, int count) {
    if (count < fewestKeys || !tryIpv4Batch(addresses, from, values, to, count)) {
      for (int i = 0; i < count; i++) {
        values[to + i] = SingleLookup.ipv4(readers, addresses[from + i]);
      }
    }
  }

  /**
   * {@return whether the values are valid} They are not if the writer reused memory meanwhile. A
   * real fault shows again in the single lookups that follow.
   */
  private boolean tryIpv4Batch(int[] addresses, int from, int[] values, int to, int count) {
    Trie trie = readers.trie();
    try {
      long unfinished = descent.ipv4(trie, addresses, from, values, to, count);
      if (unfinished != 0) {
        unfinishedKeys.finishIpv4(trie, unfinished, addresses, from, values, to);
      }
      return readers.isIntact(trie);
    } catch (IndexOutOfBoundsException | IllegalStateException reused) {
      return false;
    }
  }

  public void ipv6(long[] highs, long[] lows, int from, int[] values, int to, int count) {
    Objects.checkFromIndexSize(from, count, Math.min(highs.length, lows.length));
    Objects.checkFromIndexSize(to, count, values.length);
    begin();
    try {
      for (int done = 0; done < count; ) {
        int lanes = Math.min(LANES, count - done);
        ipv6Lanes(highs, lows, from + done, values, to + done, lanes);
        done += lanes;
      }
    } finally {
      busy = false;
    }
  }

  private void ipv6Lanes(long[] highs, long[] lows, int from, int[] values, int to, int count) {
    if (count < fewestKeys || !tryIpv6Batch(highs, lows, from, values, to, count)) {
      for (int i = 0; i < count; i++) {
        values[to + i] = SingleLookup.ipv6(readers, highs[from + i], lows[from + i]);
      }
    }
  }

  private boolean tryIpv6Batch(
      long[] highs, long[] lows, int from, int[] values, int to, int count) {
    Trie trie = readers.trie();
    try {
      long unfinished = descent.ipv6(trie, highs, from, values, to, count);
      if (unfinished != 0) {
        unfinishedKeys.finishIpv6(trie, unfinished, highs, lows, from, values, to);
      }
      return readers.isIntact(trie);
    } catch (IndexOutOfBoundsException | IllegalStateException reused) {
      return false;
    }
  }

  /**
   * Detects use by a second thread. As with a collection's fail-fast check, that is best effort.
   */
  private void begin() {
    readers().trie();
    if (busy) {
      throw new IllegalStateException("two threads are using one reader; each needs its own");
    }
    busy = true;
  }

  @Override
  public void close() {
    closed = true;
  }
}
