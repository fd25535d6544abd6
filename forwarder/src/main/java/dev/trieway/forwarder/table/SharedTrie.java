package dev.trieway.forwarder.table;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.memory.TrieMemory;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** The memory of a trie that the kernel reads too. */
public final class SharedTrie implements TrieMemory {
  /** A new array costs a new program, so a small trie gets room to grow. */
  private static final int LEAST_BYTES = 256 << 10;

  private static final int PAGE_BYTES = 64 << 10;

  private final TableMemory memory;
  private final Map<Long, Area> byAddress = new ConcurrentHashMap<>();
  private volatile @Nullable Area published;

  SharedTrie(TableMemory memory) {
    this.memory = memory;
  }

  /** {@return the array that holds the trie now} */
  public Area area() {
    return requireNonNull(published);
  }

  @Override
  public MemorySegment allocate(int bytes, Arena lifetime) {
    Area area =
        memory.allocate(Math.max(LEAST_BYTES, Math.ceilDiv(bytes, PAGE_BYTES) * PAGE_BYTES));
    byAddress.put(area.address(), area);
    return area.mapping.segment(
        lifetime,
        () -> {
          byAddress.remove(area.address());
          area.close();
        });
  }

  @Override
  public void publish(MemorySegment array) {
    boolean isFirst = published == null;
    published = requireNonNull(byAddress.get(array.address()));
    if (!isFirst) {
      memory.announceMove();
    }
  }

  @Override
  public long startGracePeriod() {
    return memory.grace.start();
  }

  @Override
  public boolean hasPassed(long ticket) {
    return memory.grace.hasPassed(ticket);
  }
}
