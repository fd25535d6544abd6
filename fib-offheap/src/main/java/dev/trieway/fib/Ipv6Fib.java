package dev.trieway.fib;

import dev.trieway.fib.memory.TrieMemory;
import java.util.Objects;

/** A {@link Fib} of IPv6 prefixes. An address is two longs: its first 64 bits, and its last. */
public final class Ipv6Fib extends Fib {
  Ipv6Fib(FibOptions options, TrieMemory memory) {
    super(Family.IPV6, options, memory);
  }

  /** {@return an empty table with the default options} */
  public static Ipv6Fib create() {
    return create(FibOptions.defaults());
  }

  /** {@return an empty table} */
  public static Ipv6Fib create(FibOptions options) {
    return new Ipv6Fib(options, OwnMemory.INSTANCE);
  }

  /**
   * As {@link #put(Prefix, int)}.
   *
   * @throws IllegalArgumentException if the prefix has bits set past its length
   */
  public int put(long high, long low, int length, int value) {
    return putKey(high, low, length, value);
  }

  /** As {@link #remove(Prefix)}. */
  public int remove(long high, long low, int length) {
    return removeKey(high, low, length);
  }

  /** {@return a new reader} Any thread may call this. */
  public Reader reader() {
    return new Reader(table.pool.readers.register());
  }

  /**
   * Lookups for one thread at a time. They allocate nothing, and an idle reader holds up nothing.
   */
  public static final class Reader implements AutoCloseable {
    private final Readers.Pin pin;
    private final BatchLookup batch = new BatchLookup();

    private Reader(Readers.Pin pin) {
      this.pin = pin;
    }

    /** {@return the value of the longest matching prefix, or {@link Fib#NO_ROUTE}} */
    public int lookup(long high, long low) {
      return SingleLookup.find(pin, high, low);
    }

    /**
     * Looks up the first {@code count} addresses. This is several times quicker than one by one.
     */
    public void lookup(long[] highs, long[] lows, int[] values, int count) {
      Objects.checkFromIndexSize(
          0, count, Math.min(Math.min(highs.length, lows.length), values.length));
      Block array = pin.enter();
      try {
        batch.ipv6(array, highs, lows, values, count);
      } finally {
        pin.leave();
      }
    }

    @Override
    public void close() {
      pin.close();
    }
  }
}
