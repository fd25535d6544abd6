package dev.trieway.forwarder.observe;

/** The counters of the router as a whole. One thread writes an instance. */
@SuppressWarnings("EnumOrdinal") // The index never leaves this class.
public final class LoopCounters {
  private final long[] values = new long[LoopCounter.values().length];

  public long get(LoopCounter counter) {
    return values[counter.ordinal()];
  }

  public void add(LoopCounter counter, long amount) {
    values[counter.ordinal()] += amount;
  }

  public void add(LoopCounters other) {
    for (int i = 0; i < values.length; i++) {
      values[i] += other.values[i];
    }
  }
}
