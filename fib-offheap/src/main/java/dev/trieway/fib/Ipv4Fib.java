package dev.trieway.fib;

import dev.trieway.fib.lookup.BatchLookup;
import dev.trieway.fib.lookup.DescentKind;
import dev.trieway.fib.lookup.SingleLookup;
import dev.trieway.fib.rib.KeyBits;

/** A {@link Fib} of IPv4 prefixes. An address is an {@code int} with its first octet on top. */
public final class Ipv4Fib extends Fib {
  private Ipv4Fib(FibOptions options) {
    super(Family.IPV4, options);
  }

  /** {@return an empty table with the default options} */
  public static Ipv4Fib create() {
    return create(FibOptions.defaults());
  }

  /** {@return an empty table} */
  public static Ipv4Fib create(FibOptions options) {
    return new Ipv4Fib(options);
  }

  /**
   * As {@link #put(Prefix, int)}.
   *
   * @throws IllegalArgumentException if the prefix has bits set past its length
   */
  public int put(int prefix, int length, int value) {
    return putKey(KeyBits.ofIpv4(prefix), 0, length, value);
  }

  /** As {@link #remove(Prefix)}. */
  public int remove(int prefix, int length) {
    return removeKey(KeyBits.ofIpv4(prefix), 0, length);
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
    public int lookup(int address) {
      return SingleLookup.ipv4(lookups.readers(), address);
    }

    /**
     * Looks up the first {@code count} addresses. This is several times quicker than one by one.
     */
    public void lookup(int[] addresses, int[] values, int count) {
      lookups.ipv4(addresses, 0, values, 0, count);
    }

    /**
     * Looks up {@code count} addresses that start at {@code from}, and stores their values from
     * {@code valuesFrom} on. The arrays may be one, and the ranges may overlap.
     *
     * @throws IndexOutOfBoundsException if a range is not within its array
     */
    public void lookup(int[] addresses, int from, int[] values, int valuesFrom, int count) {
      lookups.ipv4(addresses, from, values, valuesFrom, count);
    }

    @Override
    public void close() {
      lookups.close();
    }
  }
}
