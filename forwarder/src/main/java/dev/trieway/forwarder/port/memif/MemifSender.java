package dev.trieway.forwarder.port.memif;

import static dev.trieway.forwarder.port.memif.MemifRing.CHAINED;
import static dev.trieway.forwarder.port.memif.MemifRing.INDEX_MASK;

import dev.trieway.forwarder.linux.GuardedCopy;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.PacketBatch;

/** Copies frames into a ring, chaining buffers where one is too small. For one thread at a time. */
public final class MemifSender {
  private final MemifRing ring;
  private final Regions regions;
  private final GuardedCopy guard = new GuardedCopy();
  private int next;
  private int lastRegion;
  private volatile boolean corrupt;

  MemifSender(MemifRing ring, Regions regions) {
    this.ring = ring;
    this.regions = regions;
  }

  /** {@return how many frames there was room for, from the first on} */
  public int send(PacketBatch batch) {
    int end = next + room();
    int sent = 0;
    while (sent < batch.size() && next != end) {
      sent += putPlain(batch, sent, Math.min(end - next, batch.size() - sent));
      if (sent < batch.size() && next != end) {
        if (!putAny(batch.address(sent), batch.length(sent), end)) {
          break;
        }
        sent++;
      }
    }
    if (sent > 0) {
      Mem.putU16Release(ring.senderIndex(), next);
      // This load may be reordered before the store above, as in DPDK, because a fence would wait
      // for all the copies. So a receiver that has just asked for interrupts must check the ring
      // again.
      if (ring.wantsInterrupts()) {
        ring.doorbell().signal();
      }
    }
    return sent;
  }

  /** {@return how many slots are free} */
  public int room() {
    int limit = Mem.getU16Acquire(ring.receiverIndex()) + (ring.toServer() ? ring.slots() : 0);
    int room = (limit - next) & INDEX_MASK;
    if (room > ring.slots()) {
      corrupt = true;
      return 0;
    }
    return room;
  }

  /**
   * Unblocks a thread that the peer has stalled in {@link #send} by filling the eventfd. Any thread
   * may call.
   */
  void checkDoorbell() {
    if (ring.doorbell().clearIfFull()) {
      corrupt = true;
    }
  }

  /**
   * {@return whether the peer ever gave an invalid index or buffer, or filled the eventfd} Any
   * thread may call.
   */
  boolean isCorrupt() {
    return corrupt;
  }

  /** The fast case: copies frames while each fits one buffer in the same region as the last. */
  private int putPlain(PacketBatch batch, int first, int most) {
    long base = regions.address(lastRegion);
    long size = regions.secureSize(lastRegion);
    int region = lastRegion;
    long descriptor = ring.descriptor(next);
    int count = Math.min(most, ring.slots() - (next & (ring.slots() - 1)));
    int put = 0;
    for (; put < count; put++, descriptor += MemifRing.DESCRIPTOR_BYTES) {
      long word = Mem.getLong(descriptor);
      long offset = MemifRing.offset(descriptor);
      int length = batch.length(first + put);
      if (MemifRing.region(word) != region || length > capacity(word) || offset + length > size) {
        break;
      }
      Mem.copy(batch.address(first + put), base + offset, length);
      Mem.putLong(descriptor, MemifRing.word(0, region, length));
    }
    next += put;
    return put;
  }

  /** Puts one frame in as many slots as it takes, or in none. */
  private boolean putAny(long frame, int length, int end) {
    if (!fits(length, end)) {
      return false;
    }
    int slot = next;
    int done = 0;
    do {
      long descriptor = ring.descriptor(slot++);
      long word = Mem.getLong(descriptor);
      int part = (int) Math.min(length - done, capacity(word));
      long buffer = regions.resolve(MemifRing.region(word), MemifRing.offset(descriptor), part);
      if (buffer == 0
          || (slot == end && done + part < length)
          || !regions.copy(MemifRing.region(word), frame + done, buffer, part, guard)) {
        corrupt = true;
        return false;
      }
      lastRegion = MemifRing.region(word);
      done += part;
      Mem.putLong(descriptor, MemifRing.word(done < length ? CHAINED : 0, lastRegion, part));
    } while (done < length);
    next = slot;
    return true;
  }

  private boolean fits(int length, int end) {
    long total = 0;
    for (int slot = next; slot != end && total < length; slot++) {
      total += capacity(Mem.getLong(ring.descriptor(slot)));
    }
    return total >= length;
  }

  /** The buffers are the client's, and it gives their size in each slot that it offers. */
  private long capacity(long word) {
    return ring.toServer() ? MemifRing.BUFFER_BYTES : MemifRing.length(word);
  }
}
