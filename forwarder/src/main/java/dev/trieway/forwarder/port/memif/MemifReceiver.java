package dev.trieway.forwarder.port.memif;

import static dev.trieway.forwarder.port.memif.MemifRing.CHAINED;
import static dev.trieway.forwarder.port.memif.MemifRing.INDEX_MASK;

import dev.trieway.forwarder.linux.EventFd;
import dev.trieway.forwarder.linux.GuardedCopy;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.PacketBatch;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;

/**
 * Takes frames from a ring, for one thread. A frame in one buffer is handed over where it lies, and
 * a chained one is gathered.
 */
public final class MemifReceiver {
  private final MemifRing ring;
  private final Regions regions;
  private final GuardedCopy guard = new GuardedCopy();
  private final MemorySegment gathered = Arena.ofAuto().allocate(2L * PacketBatch.MAX_FRAME);
  private int gatheredBytes;
  private int next;
  private int firstHeld;
  private int lastRegion;
  private int errors;
  private boolean wantsInterrupts;
  private volatile boolean corrupt;

  /** Starts in polling mode. On the client it offers all the buffers. */
  MemifReceiver(MemifRing ring, Regions regions) {
    this.ring = ring;
    this.regions = regions;
    ring.wantInterrupts(false);
    publish();
  }

  /** Fills an empty batch with frames, which are valid until {@link #release}. */
  public void receive(PacketBatch batch) {
    int end = next + waiting();
    while (next != end && !batch.isFull() && gatheredBytes <= PacketBatch.MAX_FRAME) {
      takePlain(batch, Math.min(end - next, PacketBatch.CAPACITY - batch.size()));
      if (next != end && !batch.isFull()) {
        takeAny(batch, end);
      }
    }
  }

  /** Gives the buffers of the frames received back to the peer. */
  public void release() {
    if (firstHeld == next) {
      return;
    }
    if (!ring.toServer()) {
      for (int slot = firstHeld; slot != next; slot++) {
        Mem.putInt(ring.descriptor(slot) + MemifRing.LENGTH, MemifRing.BUFFER_BYTES);
      }
    }
    firstHeld = next;
    gatheredBytes = 0;
    publish();
  }

  /** {@return the badly described frames that were skipped since the last call} */
  public int takeErrors() {
    int count = errors;
    errors = 0;
    return count;
  }

  /** {@return how many slots the peer has filled} */
  int waiting() {
    int waiting = (Mem.getU16Acquire(ring.senderIndex()) - next) & INDEX_MASK;
    if (waiting > ring.slots()) {
      corrupt = true;
      return 0;
    }
    return waiting;
  }

  /** Switches between interrupts and polling, and returns whether that was a change. */
  boolean wantInterrupts(boolean wanted) {
    if (wanted == wantsInterrupts) {
      return false;
    }
    wantsInterrupts = wanted;
    ring.wantInterrupts(wanted);
    // Keeps the next load of the sender's index from passing that store.
    VarHandle.fullFence();
    return true;
  }

  EventFd doorbell() {
    return ring.doorbell();
  }

  /** {@return whether the peer ever gave an invalid index} Any thread may call. */
  boolean isCorrupt() {
    return corrupt;
  }

  /**
   * The fast case: takes frames while each is a single valid buffer in the same region as the last.
   */
  private void takePlain(PacketBatch batch, int most) {
    long base = regions.address(lastRegion);
    long size = regions.secureSize(lastRegion);
    int expected = (int) MemifRing.word(0, lastRegion, 0);
    long descriptor = ring.descriptor(next);
    int count = Math.min(most, ring.slots() - (next & (ring.slots() - 1)));
    int taken = 0;
    for (; taken < count; taken++, descriptor += MemifRing.DESCRIPTOR_BYTES) {
      long word = Mem.getLong(descriptor);
      long offset = MemifRing.offset(descriptor);
      long length = MemifRing.length(word);
      if ((int) word != expected || length > PacketBatch.MAX_FRAME || offset + length > size) {
        break;
      }
      batch.add(base + offset, (int) length);
    }
    next += taken;
  }

  /** Takes the slots of one frame, whatever they hold. */
  private void takeAny(PacketBatch batch, int end) {
    long frame = gathered.address() + gatheredBytes;
    long total = 0;
    boolean valid = true;
    long word;
    do {
      long descriptor = ring.descriptor(next++);
      word = Mem.getLong(descriptor);
      long length = MemifRing.length(word);
      long part = regions.resolve(MemifRing.region(word), MemifRing.offset(descriptor), length);
      valid &= part != 0 && total + length <= PacketBatch.MAX_FRAME;
      if (valid) {
        lastRegion = MemifRing.region(word);
        valid = regions.copy(lastRegion, part, frame + total, (int) length, guard);
        total += length;
      }
    } while ((word & CHAINED) != 0 && next != end);
    if (valid && (word & CHAINED) == 0) {
      batch.add(frame, (int) total);
      gatheredBytes += (int) total;
    } else {
      errors++;
    }
  }

  private void publish() {
    Mem.putU16Release(ring.receiverIndex(), ring.toServer() ? next : next + ring.slots());
  }
}
