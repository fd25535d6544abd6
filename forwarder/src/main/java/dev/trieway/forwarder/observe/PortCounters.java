package dev.trieway.forwarder.observe;

import dev.trieway.forwarder.port.PortCounter;
import java.util.Arrays;

/** A port's counters. One thread writes an instance. */
public final class PortCounters {
  private static final int FIRST_DROP = PortCounter.values().length;
  private static final int COUNT = FIRST_DROP + DropReason.values().length;

  private final long[] values = new long[COUNT];

  public long get(PortCounter counter) {
    return values[slot(counter)];
  }

  public long get(DropReason reason) {
    return values[FIRST_DROP + slot(reason)];
  }

  /** {@return the drops for all reasons} */
  public long dropped() {
    return Arrays.stream(values, FIRST_DROP, COUNT).sum();
  }

  public void add(PortCounter counter, long amount) {
    values[slot(counter)] += amount;
  }

  public void add(DropReason reason, long amount) {
    values[FIRST_DROP + slot(reason)] += amount;
  }

  public void add(PortCounters other) {
    for (int i = 0; i < COUNT; i++) {
      values[i] += other.values[i];
    }
  }

  public void subtract(PortCounters other) {
    for (int i = 0; i < COUNT; i++) {
      values[i] -= other.values[i];
    }
  }

  @SuppressWarnings("EnumOrdinal") // The index never leaves this class.
  private static int slot(Enum<?> counter) {
    return counter.ordinal();
  }
}
