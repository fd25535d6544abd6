package dev.trieway.fib.memory;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/** Memory that only the library's own readers see. */
enum OwnMemory implements TrieMemory {
  INSTANCE;

  @Override
  public MemorySegment allocate(int size, Arena arena) {
    int page = NativeMemory.HUGE_PAGE_BYTES;
    return NativeMemory.CAN_MAP && size > page / 2
        ? NativeMemory.mapHugePages(Math.ceilDiv(size, page) * page, arena)
        : arena.allocate(size, Block.CACHE_LINE_BYTES);
  }

  @Override
  public void publish(MemorySegment array) {}

  @Override
  public long startGracePeriod() {
    return 0;
  }

  @Override
  public boolean hasPassed(long ticket) {
    return true;
  }
}
