package dev.trieway.forwarder.table;

import dev.trieway.forwarder.memory.Mem;
import org.jspecify.annotations.Nullable;

/**
 * An array of records that can grow. Its size is a power of two, so a mask keeps an offset inside.
 *
 * <p>Growth returns only when every reader is in the new copy. So a reader never meets a number or
 * an offset that its copy lacks, and needs no check. That can take as long as loading a program.
 * The two {@code put} methods do not wait for it: they write to both copies.
 */
final class RecordArray {
  private final TableMemory memory;
  private volatile MemoryArea area;

  /** The old copy, while readers may still be in it. */
  private @Nullable MemoryArea previous;

  RecordArray(TableMemory memory, int bytes) {
    this.memory = memory;
    area = memory.allocate(bytes);
  }

  MemoryArea area() {
    return area;
  }

  long address() {
    return area.address();
  }

  /** Changes a field of a record that exists. Any thread may call, without the tables' lock. */
  synchronized void putInt(long offset, int value) {
    Mem.putIntRelease(address() + offset, value);
    if (previous != null) {
      Mem.putIntRelease(previous.address() + offset, value);
    }
  }

  synchronized void putLong(long offset, long value) {
    Mem.putLongRelease(address() + offset, value);
    if (previous != null) {
      Mem.putLongRelease(previous.address() + offset, value);
    }
  }

  void reserve(long bytes) {
    if (bytes > area.bytes()) {
      moveTo(Math.max(Long.highestOneBit(bytes - 1) * 2, Math.min(4L * area.bytes(), 1 << 22)));
    }
  }

  void moveTo(long bytes) {
    MemoryArea old = area;
    MemoryArea fresh = memory.allocate(bytes);
    synchronized (this) {
      Mem.copy(old.address(), fresh.address(), old.bytes());
      previous = old;
      area = fresh;
    }
    memory.announceMove();
    memory.grace.await();
    synchronized (this) {
      previous = null;
    }
    old.close();
  }
}
