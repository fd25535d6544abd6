package dev.trieway.forwarder.nexthop;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import java.util.Objects;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * Finds a neighbour by port and address without a lock or an allocation. One thread writes.
 *
 * <p>Open addressing, at most half full. A removal leaves a tombstone, so that a probe under way
 * never misses an entry that stays. Tombstones go when the array is replaced.
 */
final class AdjacencyIndex {
  private static final Adjacency TOMBSTONE = new Adjacency(-1, "", null, 0);

  /** Hosts on a link choose their own addresses, and must not be able to choose collisions. */
  private final long seed = ThreadLocalRandom.current().nextLong();

  private volatile AtomicReferenceArray<@Nullable Adjacency> slots = new AtomicReferenceArray<>(16);
  private int live;
  private int used;

  @Nullable Adjacency find(int port, Family family, long high, long low) {
    AtomicReferenceArray<@Nullable Adjacency> array = slots;
    int mask = array.length() - 1;
    for (int i = hash(port, high, low); ; i++) {
      Adjacency entry = array.getAcquire(i & mask);
      if (entry == null) {
        return null;
      }
      Address address = entry.address();
      // One test, so that the JIT need not have seen keys differ in each way.
      if (address != null
          && ((entry.port() ^ port)
                  | (address.high() ^ high)
                  | (address.low() ^ low)
                  | (address.family().bits() ^ family.bits()))
              == 0) {
        return entry;
      }
    }
  }

  void add(Adjacency adjacency) {
    if (2 * (used + 1) > slots.length()) {
      rebuild();
    }
    slots.setRelease(probe(slots, adjacency, null), adjacency);
    live++;
    used++;
  }

  void remove(Adjacency adjacency) {
    slots.setRelease(probe(slots, adjacency, adjacency), TOMBSTONE);
    live--;
  }

  private void rebuild() {
    AtomicReferenceArray<@Nullable Adjacency> fresh =
        new AtomicReferenceArray<>(Integer.highestOneBit(live + 2) * 8);
    for (int i = 0; i < slots.length(); i++) {
      Adjacency entry = slots.getPlain(i);
      if (entry != null && entry.address() != null) {
        fresh.setPlain(probe(fresh, entry, null), entry);
      }
    }
    used = live;
    slots = fresh;
  }

  /** {@return the first slot on the key's probe sequence that holds {@code content}} */
  @SuppressWarnings("ReferenceEquality")
  private int probe(
      AtomicReferenceArray<@Nullable Adjacency> array, Adjacency key, @Nullable Adjacency content) {
    Address address = Objects.requireNonNull(key.address());
    int mask = array.length() - 1;
    int slot = hash(key.port(), address.high(), address.low()) & mask;
    while (array.getPlain(slot) != content) {
      slot = (slot + 1) & mask;
    }
    return slot;
  }

  private int hash(int port, long high, long low) {
    return (int) Flow.mix(Flow.mix(Flow.mix(high ^ seed) + low) + port);
  }
}
