package dev.trieway.fib;

import dev.trieway.fib.memory.TrieMemory;
import java.util.Objects;

/** A {@link Fib} of IPv4 prefixes. An address is an {@code int} with its first octet on top. */
public final class Ipv4Fib extends Fib {
  Ipv4Fib(FibOptions options, TrieMemory memory) {
    super(Family.IPV4, options, memory);
  }

  /** {@return an empty table with the default options} */
  public static Ipv4Fib create() {
    return create(FibOptions.defaults());
  }

  /** {@return an empty table} */
  public static Ipv4Fib create(FibOptions options) {
    return new Ipv4Fib(options, OwnMemory.INSTANCE);
  }

  /**
   * As {@link #put(Prefix, int)}.
   *
   * @throws IllegalArgumentException if the prefix has bits set past its length
   */
  public int put(int prefix, int length, int value) {
    return putKey(Keys.ofIpv4(prefix), 0, length, value);
  }

  /** As {@link #remove(Prefix)}. */
  public int remove(int prefix, int length) {
    return removeKey(Keys.ofIpv4(prefix), 0, length);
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
    public int lookup(int address) {
      return SingleLookup.find(pin, Keys.ofIpv4(address), 0);
    }

    /**
     * Looks up the first {@code count} addresses. This is several times quicker than one by one.
     */
    public void lookup(int[] addresses, int[] values, int count) {
      Objects.checkFromIndexSize(0, count, Math.min(addresses.length, values.length));
      Block array = pin.enter();
      try {
        batch.ipv4(array, addresses, values, count);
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
