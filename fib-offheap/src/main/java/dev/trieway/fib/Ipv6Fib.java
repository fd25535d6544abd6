package dev.trieway.fib;

import dev.trieway.fib.lookup.BatchLookup;
import dev.trieway.fib.lookup.DescentKind;
import dev.trieway.fib.lookup.SingleLookup;

/** A {@link Fib} of IPv6 prefixes. An address is two longs: its first 64 bits, and its last. */
public final class Ipv6Fib extends Fib {
  private Ipv6Fib(FibOptions options) {
    super(Family.IPV6, options);
  }

  /** {@return an empty table with the default options} */
  public static Ipv6Fib create() {
    return create(FibOptions.defaults());
  }

  /** {@return an empty table} */
  public static Ipv6Fib create(FibOptions options) {
    return new Ipv6Fib(options);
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
    return new Reader(new BatchLookup(table.store.readers, DescentKind.chosen()));
  }

  /**
   * Lookups for one thread at a time. They allocate nothing, and an idle reader holds up nothing.
   */
  public static final class Reader implements AutoCloseable {
    private final BatchLookup lookups;

    private Reader(BatchLookup lookups) {
      this.lookups = lookups;
    }

    /** {@return the value of the longest matching prefix, or {@link Fib#NO_ROUTE}} */
    public int lookup(long high, long low) {
      return SingleLookup.ipv6(lookups.readers(), high, low);
    }

    /**
     * Looks up the first {@code count} addresses. This is several times quicker than one by one.
     */
    public void lookup(long[] highs, long[] lows, int[] values, int count) {
      lookups.ipv6(highs, lows, 0, values, 0, count);
    }

    /**
     * Looks up {@code count} addresses that start at {@code from} in both arrays, and stores their
     * values from {@code valuesFrom} on.
     *
     * @throws IndexOutOfBoundsException if a range is not within its array
     */
    public void lookup(
        long[] highs, long[] lows, int from, int[] values, int valuesFrom, int count) {
      lookups.ipv6(highs, lows, from, values, valuesFrom, count);
    }

    @Override
    public void close() {
      lookups.close();
    }
  }
}
