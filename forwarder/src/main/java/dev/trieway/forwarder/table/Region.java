package dev.trieway.forwarder.table;

import dev.trieway.forwarder.port.Mem;

/**
 * An array of records that can grow. Its size is a power of two, so a mask keeps an offset inside.
 *
 * <p>Growth returns only when every reader is in the new copy. So a reader never meets a number or
 * an offset that its copy lacks, and needs no check.
 */
public final class Region {
  private final TableMemory memory;
  private volatile Area area;

  Region(TableMemory memory, int bytes) {
    this.memory = memory;
    area = memory.allocate(bytes);
  }

  public Area area() {
    return area;
  }

  long address() {
    return area.address();
  }

  void reserve(long bytes) {
    if (bytes > area.bytes()) {
      moveTo(Math.max(Long.highestOneBit(bytes - 1) * 2, Math.min(4L * area.bytes(), 1 << 22)));
    }
  }

  void moveTo(long bytes) {
    Area old = area;
    Area fresh = memory.allocate(bytes);
    Mem.copy(old.address(), fresh.address(), old.bytes());
    area = fresh;
    memory.announceMove();
    memory.grace.await();
    old.close();
  }
}
