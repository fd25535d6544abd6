package dev.trieway.forwarder.loop;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.observe.LoopCounters;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.NextHopReader;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Copies of the packets that wait for a neighbour's MAC address, oldest first. To take some out,
 * mark them, then load and release one after the other.
 */
final class NeighborQueue {
  static final int CAPACITY = 256;
  static final int PER_NEIGHBOR = 64;

  /** As long as Linux takes for its three tries. */
  private static final long TIMEOUT_NS = TimeUnit.SECONDS.toNanos(3);

  private static final long RETRY_NS = TimeUnit.SECONDS.toNanos(1);
  private static final long CHECK_NS = TimeUnit.MILLISECONDS.toNanos(10);

  /** A scan of a large subnet must not keep the control thread and the kernel busy. */
  private static final int REQUESTS_PER_SECOND = 1000;

  private static final class Entry {
    final Packet packet = new Packet();
    final long buffer;
    PortState egress = PortState.ABSENT;
    Family family = Family.IPV4;
    long high;
    long low;
    long heldNs;

    /** Whether this is the one entry for its neighbour that repeats the request. */
    boolean sendsRequests;

    long requestedNs;
    boolean marked;

    Entry(long buffer) {
      this.buffer = buffer;
    }

    boolean isFor(PortState port, Family ofFamily, long highBits, long lowBits) {
      return high == highBits
          && low == lowBits
          && family == ofFamily
          && egress.number == port.number;
    }
  }

  /** The first {@link #size} are in use. */
  private final Entry[] entries = new Entry[CAPACITY];

  private final NextHopReader nextHops;
  private final NeighborResolver resolver;
  private final LoopCounters counters;
  private final RateLimiter requests = new RateLimiter(REQUESTS_PER_SECOND, CAPACITY);
  private int size;
  private int loaded;
  private int seenResolutions;
  private long checkedNs = System.nanoTime();

  NeighborQueue(
      Buffers buffers, NextHopReader nextHops, NeighborResolver resolver, LoopCounters counters) {
    this.nextHops = nextHops;
    this.resolver = resolver;
    this.counters = counters;
    for (int slot = 0; slot < CAPACITY; slot++) {
      entries[slot] = new Entry(buffers.waiting(slot));
    }
  }

  boolean isEmpty() {
    return size == 0;
  }

  /** {@return how many of the packets were received, and not made by the router} */
  int received() {
    int count = 0;
    for (int i = 0; i < size; i++) {
      count += entries[i].packet.generated ? 0 : 1;
    }
    return count;
  }

  /**
   * Queues a copy of the packet, and requests its neighbour even if the queue is full.
   *
   * @return why the packet cannot wait, or null
   */
  @Nullable DropReason hold(Packet packet, PortState egress, Family family, long high, long low) {
    int others = 0;
    for (int i = 0; i < size; i++) {
      if (entries[i].isFor(egress, family, high, low) && !entries[i].marked) {
        others++;
      }
    }
    long nowNs = System.nanoTime();
    if (others == 0) {
      request(egress, family, high, low, nowNs);
    }
    if (others >= PER_NEIGHBOR || size == CAPACITY) {
      return DropReason.NEIGHBOR_QUEUE_FULL;
    }
    Entry entry = entries[size++];
    int length = packet.linkHeaderLength() + packet.length;
    Mem.copy(packet.frame, entry.buffer, length);
    loadCopy(entry.packet, packet, entry.buffer, length);
    entry.egress = egress;
    entry.family = family;
    entry.high = high;
    entry.low = low;
    entry.heldNs = nowNs;
    entry.sendsRequests = others == 0;
    entry.requestedNs = nowNs;
    entry.marked = false;
    return null;
  }

  private static void loadCopy(Packet cursor, Packet original, long frame, int length) {
    cursor.load(original.ingress, frame, length, original.frameOffload, original.vlanTag);
    cursor.headroom = original.linkHeaderLength();
    cursor.ip = frame + cursor.headroom;
    cursor.ipv6 = original.ipv6;
    cursor.generated = original.generated;
    cursor.filtered = true;
    cursor.waited = true;
    cursor.destinationMac = original.destinationMac;
  }

  private void request(PortState egress, Family family, long high, long low, long nowNs) {
    if (requests.allows(nowNs)) {
      counters.add(LoopCounter.NEIGHBOR_REQUESTS, 1);
      resolver.request(egress.name, new Address(family, high, low));
    }
  }

  /** {@return whether any packet was marked because its neighbour is now resolved} */
  boolean markResolved() {
    // Read before the scan, so that a neighbour resolved during it causes another scan.
    int resolutions = nextHops.resolutions();
    if (resolutions == seenResolutions) {
      return false;
    }
    seenResolutions = resolutions;
    boolean any = false;
    for (int i = 0; i < size; i++) {
      Entry entry = entries[i];
      long mac = nextHops.mac(entry.egress.number, entry.family, entry.high, entry.low);
      entry.marked = mac != Adjacencies.UNRESOLVED;
      any |= entry.marked;
    }
    return any;
  }

  /**
   * {@return whether any packet was marked because it timed out} It also repeats requests that are
   * due.
   */
  boolean markExpired(long nowNs) {
    if (nowNs - checkedNs < CHECK_NS) {
      return false;
    }
    checkedNs = nowNs;
    boolean any = false;
    for (int i = 0; i < size; i++) {
      Entry entry = entries[i];
      entry.marked = nowNs - entry.heldNs >= TIMEOUT_NS;
      any |= entry.marked;
      if (entry.sendsRequests && entry.marked) {
        passOnRequests(i);
      } else if (entry.sendsRequests && nowNs - entry.requestedNs >= RETRY_NS) {
        entry.requestedNs = nowNs;
        request(entry.egress, entry.family, entry.high, entry.low, nowNs);
      }
    }
    return any;
  }

  /**
   * Makes the next packet for the same neighbour repeat the requests, in place of one that leaves.
   */
  private void passOnRequests(int index) {
    Entry old = entries[index];
    for (int i = index + 1; i < size; i++) {
      Entry next = entries[i];
      if (next.isFor(old.egress, old.family, old.high, old.low)) {
        next.sendsRequests = true;
        next.requestedNs = old.requestedNs;
        return;
      }
    }
  }

  void markFrom(PortState ingress) {
    for (int i = 0; i < size; i++) {
      entries[i].marked = entries[i].packet.ingress.number == ingress.number;
      if (entries[i].marked && entries[i].sendsRequests) {
        passOnRequests(i);
      }
    }
  }

  /**
   * {@return whether a packet is marked} If so, the oldest is loaded into the cursor with its link
   * header parsed.
   */
  boolean loadMarked(Packet cursor) {
    for (loaded = 0; loaded < size; loaded++) {
      Entry entry = entries[loaded];
      if (entry.marked) {
        loadCopy(cursor, entry.packet, entry.buffer, entry.packet.frameLength);
        return true;
      }
    }
    return false;
  }

  /** Frees the loaded packet's buffer. Nothing may point into it any more. */
  void releaseLoaded() {
    Entry entry = entries[loaded];
    System.arraycopy(entries, loaded + 1, entries, loaded, size - loaded - 1);
    entries[--size] = entry;
  }
}
