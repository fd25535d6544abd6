package dev.trieway.forwarder.table;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Family;
import dev.trieway.fib.memory.Block;
import dev.trieway.fib.memory.TrieMemory;
import java.nio.ByteBuffer;
import java.util.Collections;
import java.util.EnumMap;
import java.util.IdentityHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The memory of a trie that the kernel reads too. */
public final class SharedTrie implements TrieMemory {
  /** A new array costs a new program, so a small trie gets room to grow. */
  private static final int MIN_BYTES = 256 << 10;

  private static final int PAGE_BYTES = 64 << 10;

  private final TableMemory memory;
  private final Map<ByteBuffer, MemoryArea> byView =
      Collections.synchronizedMap(new IdentityHashMap<>());
  private volatile @Nullable MemoryArea published;

  SharedTrie(TableMemory memory) {
    this.memory = memory;
  }

  /** {@return the arrays that hold these tries now} */
  public static Map<Family, MemoryArea> areas(Map<Family, SharedTrie> tries) {
    Map<Family, MemoryArea> areas = new EnumMap<>(Family.class);
    tries.forEach((family, trie) -> areas.put(family, requireNonNull(trie.published)));
    return areas;
  }

  /** A reader in Java may still be in a block that is closed, so its addresses stay mapped. */
  @Override
  public Block allocate(int bytes) {
    MemoryArea area =
        memory.allocate(Math.max(MIN_BYTES, Math.ceilDiv(bytes, PAGE_BYTES) * PAGE_BYTES));
    ByteBuffer view = area.mapping.segment().asByteBuffer();
    byView.put(view, area);
    return new Block(
        view,
        () -> {
          byView.remove(view);
          area.releasePages();
        });
  }

  @Override
  public int maxBytes() {
    return MemoryArea.MAX_BYTES - (2 << 20);
  }

  @Override
  public void publish(Block array) {
    boolean isFirst = published == null;
    published = requireNonNull(byView.get(array.bytes));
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
