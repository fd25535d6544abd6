package dev.trieway.forwarder.nexthop;

import java.lang.invoke.VarHandle;
import java.util.BitSet;
import java.util.concurrent.atomic.AtomicLongArray;
import org.agrona.collections.IntArrayList;

/**
 * Hands out the smallest free id, and reuses one only when no worker can still hold it.
 *
 * <p>A worker's sequence number is odd while it is inside a batch. Released ids wait until every
 * worker has been seen outside a batch, or in a later one. All but {@link #enter} and {@link #exit}
 * is for the control thread.
 */
final class IdPool {
  /** Longs from one sequence number to the next: two cache lines, against the line prefetcher. */
  private static final int STRIDE = 16;

  private final AtomicLongArray sequences;
  private final long[] seen;
  private final BitSet taken = new BitSet();
  private final IntArrayList released = new IntArrayList();
  private final IntArrayList waiting = new IntArrayList();
  private int lowestFree;

  IdPool(int workers) {
    sequences = new AtomicLongArray((workers + 2) * STRIDE);
    seen = new long[workers];
  }

  /** The volatile store keeps the batch's lookups from moving ahead of it. */
  void enter(int worker) {
    sequences.set(slot(worker), (sequences.getPlain(slot(worker)) + 1) | 1);
  }

  /** The release store keeps the batch's reads of path lists from moving past it. */
  void exit(int worker) {
    sequences.setRelease(slot(worker), sequences.getPlain(slot(worker)) + 1);
  }

  int take() {
    reclaim();
    int id = taken.nextClearBit(lowestFree);
    taken.set(id);
    lowestFree = id + 1;
    return id;
  }

  void release(int id) {
    released.addInt(id);
  }

  private void reclaim() {
    if (freeWaiting() && !released.isEmpty()) {
      waiting.addAll(released);
      released.clear();
      // The stores that took the ids out of the FIBs must not move past the loads below.
      VarHandle.fullFence();
      for (int worker = 0; worker < seen.length; worker++) {
        seen[worker] = sequences.get(slot(worker));
      }
      freeWaiting();
    }
  }

  /** {@return whether no id waits any more} */
  private boolean freeWaiting() {
    if (waiting.isEmpty()) {
      return true;
    }
    for (int worker = 0; worker < seen.length; worker++) {
      if ((seen[worker] & 1) != 0 && sequences.get(slot(worker)) == seen[worker]) {
        return false;
      }
    }
    for (int i = 0; i < waiting.size(); i++) {
      taken.clear(waiting.getInt(i));
      lowestFree = Math.min(lowestFree, waiting.getInt(i));
    }
    waiting.clear();
    return true;
  }

  private static int slot(int worker) {
    return (worker + 1) * STRIDE;
  }
}
