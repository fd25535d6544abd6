package dev.trieway.fib.memory;

import java.lang.invoke.VarHandle;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Where the readers and the writer meet: the array that lookups use, and who is inside it.
 *
 * <p>A reader pins the current epoch for the length of a batch. The writer unlinks nodes, starts a
 * new epoch, and reuses them once no earlier epoch is pinned. Each side makes a volatile write
 * before it reads the other's, so either the writer sees the pin or the reader sees the unlinking.
 *
 * <p>A reader whose loads are checked may go without a pin. The writer counts each reuse before it
 * overwrites anything, so a lookup that sees the same count before and after has read true nodes.
 */
public final class Readers {
  private static final long IDLE = 0;
  private static final long CLOSED = -1;
  private static final long WAIT_NS = 50_000;

  /** The used element of a pin's array, which has a cache line of padding on each side. */
  private static final int MIDDLE = 8;

  private final Set<Pin> pins = ConcurrentHashMap.newKeySet();
  private volatile long epoch = 1;
  private volatile long reuses;
  private volatile @Nullable Block array;

  /** One reader's announcement. */
  public final class Pin {
    private final AtomicLongArray state = new AtomicLongArray(2 * MIDDLE + 1);

    /** The array, which nothing frees or overwrites before {@link #leave}. */
    public Block enter() {
      if (!state.compareAndSet(MIDDLE, IDLE, epoch)) {
        throw new IllegalStateException(
            state.get(MIDDLE) == CLOSED
                ? "the reader is closed"
                : "two threads are using one reader; each needs its own");
      }
      Block current = array;
      if (current == null) {
        leave();
        throw new IllegalStateException("the table is closed");
      }
      return current;
    }

    /** A release, so that no load of the lookup moves past it. */
    public void leave() {
      state.setRelease(MIDDLE, IDLE);
    }

    /** Waits for a pinned lookup that another thread has under way. */
    public void close() {
      while (state.compareAndExchange(MIDDLE, IDLE, CLOSED) > IDLE) {
        LockSupport.parkNanos(WAIT_NS);
      }
      pins.remove(this);
    }
  }

  public long reuses() {
    return reuses;
  }

  /** The array, which may be reused or freed at any time. */
  public Block unpinnedArray() {
    Block current = array;
    if (current == null) {
      throw new IllegalStateException("the table is closed");
    }
    return current;
  }

  /** Whether all that was read since {@link #reuses} gave this count was intact. */
  public boolean stillIntact(long reusesBefore) {
    VarHandle.loadLoadFence(); // The lookup's loads come before the count's.
    return reuses == reusesBefore;
  }

  public Pin register() {
    unpinnedArray();
    Pin pin = new Pin();
    pins.add(pin);
    return pin;
  }

  void publish(Block grown) {
    array = grown;
  }

  /** Only the writer calls this. */
  void announceReuse() {
    long next = reuses + 1;
    reuses = next;
    VarHandle.storeStoreFence(); // The count comes before the stores that overwrite.
  }

  /** Starts an epoch and returns it. Only the writer calls this. */
  long advance() {
    long next = epoch + 1;
    epoch = next;
    return next;
  }

  /** Whether every lookup under way began in this epoch or a later one. */
  boolean allReached(long wanted) {
    for (Pin pin : pins) {
      long pinned = pin.state.get(MIDDLE);
      if (pinned > IDLE && pinned < wanted) {
        return false;
      }
    }
    return true;
  }

  /** Turns new lookups away, and waits for those under way. */
  void drain() {
    array = null;
    long last = advance();
    while (!allReached(last)) {
      LockSupport.parkNanos(WAIT_NS);
    }
    announceReuse();
  }
}
