package dev.trieway.fib.lookup;

import dev.trieway.fib.memory.Block;
import dev.trieway.fib.memory.Readers;
import dev.trieway.fib.rib.Keys;
import dev.trieway.fib.trie.Words;
import java.util.Objects;

/** One reader. It hands a batch to a {@link Kernel} 64 keys at a time, under one pin. */
public final class BatchLookup implements AutoCloseable {
  static final int LANES = Long.SIZE;

  private final Readers readers;
  private final Readers.Pin pin;
  private final Kernel kernel;
  private final Stragglers stragglers = new Stragglers();
  private final int[] copiedKeys = new int[LANES];
  private boolean closed;

  public BatchLookup(Readers readers, KernelKind kind) {
    kernel = kind.create();
    this.readers = readers;
    pin = readers.register();
  }

  /** Where a single lookup starts. */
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
    Block array = pin.enter();
    try {
      if (addresses == values && from != to) {
        // Moved to where their values go, the keys are looked up in place.
        System.arraycopy(addresses, from, values, to, count);
        from = to;
      }
      for (int done = 0; done < count; ) {
        int some = Math.min(LANES, count - done);
        if (addresses == values) {
          // A straggler needs its key again after the kernel has stored over it.
          System.arraycopy(addresses, from + done, copiedKeys, 0, some);
          ipv4(array, copiedKeys, 0, values, to + done, some);
        } else {
          ipv4(array, addresses, from + done, values, to + done, some);
        }
        done += some;
      }
    } finally {
      pin.leave();
    }
  }

  private void ipv4(Block array, int[] addresses, int from, int[] values, int to, int count) {
    int root = root(array);
    long late =
        Words.isBranch(root)
            ? kernel.ipv4(array, root, addresses, from, values, to, count)
            : -1L >>> -count;
    if (late != 0) {
      for (long rest = late; rest != 0; rest &= rest - 1) {
        int lane = Long.numberOfTrailingZeros(rest);
        stragglers.setKey(lane, Keys.ofIpv4(addresses[from + lane]), 0);
      }
      stragglers.finish(array, root, late, values, to);
    }
  }

  public void ipv6(long[] highs, long[] lows, int from, int[] values, int to, int count) {
    Objects.checkFromIndexSize(from, count, Math.min(highs.length, lows.length));
    Objects.checkFromIndexSize(to, count, values.length);
    Block array = pin.enter();
    try {
      for (int done = 0; done < count; ) {
        int some = Math.min(LANES, count - done);
        ipv6(array, highs, lows, from + done, values, to + done, some);
        done += some;
      }
    } finally {
      pin.leave();
    }
  }

  private void ipv6(
      Block array, long[] highs, long[] lows, int from, int[] values, int to, int count) {
    int root = root(array);
    long late =
        Words.isBranch(root)
            ? kernel.ipv6(array, root, highs, from, values, to, count)
            : -1L >>> -count;
    if (late != 0) {
      for (long rest = late; rest != 0; rest &= rest - 1) {
        int lane = Long.numberOfTrailingZeros(rest);
        stragglers.setKey(lane, highs[from + lane], lows[from + lane]);
      }
      stragglers.finish(array, root, late, values, to);
    }
  }

  private static int root(Block array) {
    return array.peek(Words.ROOT);
  }

  /** Waits for a batch that another thread has under way. */
  @Override
  public void close() {
    closed = true;
    pin.close();
  }
}
