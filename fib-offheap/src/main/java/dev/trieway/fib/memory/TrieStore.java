package dev.trieway.fib.memory;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Publishes the trie's array, and decides when unlinked nodes may be reused. That is after a grace
 * period of the {@link TrieMemory}. The library's own {@link Readers} are not waited for, since
 * they detect reuse and retry.
 */
public final class TrieStore implements AutoCloseable {
  /**
   * Reuse makes the lookups under way start again, so garbage is gathered until there is this much.
   */
  private static final int RECLAIM_BYTES = 4096;

  private static final long POISON = 0x5a5a_5a5a_5a5a_5a5aL;

  /**
   * Memory that a reader may still be in. It cannot go on a free list, whose links overwrite it.
   */
  private static final class RetiredMemory {
    final IntList offsetsAndSizes = new IntList();
    final List<Block> arrays = new ArrayList<>();
    long bytes;
  }

  public final Readers readers = new Readers();
  private TrieMemory memory = TrieMemory.OWN;
  private NodePool pool;
  private Block published;
  private long publishedAddress;
  private RetiredMemory recent = new RetiredMemory();
  private RetiredMemory waiting = new RetiredMemory();
  private long waitingTicket;
  private boolean poisoning;

  /** Takes a pool that holds a whole trie. */
  public TrieStore(NodePool pool) {
    this.pool = pool;
    published = pool.array();
    use(pool, memory);
  }

  /** The largest that the array can become. */
  public int maxBytes() {
    return memory.maxBytes();
  }

  public NodePool pool() {
    return pool;
  }

  /**
   * Switches the readers to the pool's array, if it has grown. Lookups under way finish in the old
   * one, which is a whole trie that no longer changes.
   */
  public void publishArray() {
    if (!isPublished()) {
      publishArray(pool, memory);
    }
  }

  /** Whether the readers have the pool's array. A change that failed may have left it grown. */
  @SuppressWarnings("ReferenceEquality")
  public boolean isPublished() {
    return pool.array() == published;
  }

  private void publishArray(NodePool next, TrieMemory itsMemory) {
    itsMemory.publish(next.array());
    Block old = published;
    use(next, itsMemory);
    recent.arrays.add(old);
    recent.bytes += old.size();
  }

  private void use(NodePool next, TrieMemory itsMemory) {
    published = next.array();
    publishedAddress = Platform.current().addressOf(published.bytes);
    next.use(published, itsMemory, true);
    publishRoot();
  }

  /** Gives the readers the root that the array has now, and has lookups under way start again. */
  public void publishRoot() {
    ByteBuffer bytes = published.bytes;
    readers.publish(
        new Trie(
            bytes,
            published,
            publishedAddress,
            bytes.getInt(NodePool.ROOT),
            bytes.get(NodePool.SCALE)));
  }

  /** Gives the readers another trie. If this throws, they keep the old one. */
  @SuppressWarnings("ReferenceEquality")
  public void replace(NodePool fresh) {
    if (memory != TrieMemory.OWN) {
      fresh.moveTo(memory);
    }
    publishArray(fresh, memory);
    pool.discard();
    pool = fresh;
    recent.offsetsAndSizes.truncate(0);
    waiting.offsetsAndSizes.truncate(0);
  }

  /** Takes the trie to memory that has readers of its own. If this throws, the trie stays. */
  @SuppressWarnings("ReferenceEquality")
  public void moveTo(TrieMemory shared) {
    if (shared == memory) {
      return;
    }
    if (memory != TrieMemory.OWN) {
      throw new IllegalStateException("the trie already lies in other shared memory");
    }
    publishArray();
    waitingTicket = shared.startGracePeriod();
    pool.moveTo(shared);
    try {
      publishArray(pool, shared);
    } catch (RuntimeException | Error e) {
      pool.discard();
      pool.use(published, memory, true);
      throw e;
    }
    memory = shared;
  }

  /** Retires a node that the root no longer leads to. It stays intact while it may be read. */
  public void retire(int offset, int size) {
    pool.retire(size);
    recent.offsetsAndSizes.add(offset, size);
    recent.bytes += size;
  }

  /** Frees the retired memory whose grace period has ended, once there is enough of it. */
  public void reclaimSome() {
    reclaim(poisoning ? 1 : RECLAIM_BYTES);
  }

  /** Frees all retired memory whose grace period has ended, and returns whether any still waits. */
  public boolean reclaimAll() {
    reclaim(1);
    return waiting.bytes + recent.bytes != 0;
  }

  private void reclaim(int leastBytes) {
    if (waiting.bytes != 0) {
      freeIfSafe();
    }
    if (waiting.bytes == 0 && recent.bytes >= leastBytes) {
      waitingTicket = memory.startGracePeriod();
      RetiredMemory sealed = recent;
      recent = waiting;
      waiting = sealed;
      freeIfSafe();
    }
  }

  private void freeIfSafe() {
    if (!memory.hasPassed(waitingTicket)) {
      return;
    }
    publishRoot();
    IntList nodes = waiting.offsetsAndSizes;
    for (int i = 0; i < nodes.size(); i += 2) {
      poison(pool.array(), nodes.get(i), nodes.get(i + 1));
      pool.recycle(nodes.get(i), nodes.get(i + 1));
    }
    nodes.truncate(0);
    for (Block array : waiting.arrays) {
      poison(array, 0, array.size());
      array.close();
    }
    waiting.arrays.clear();
    waiting.bytes = 0;
  }

  private void poison(Block array, int offset, int size) {
    for (int at = 0; poisoning && at <= size - Long.BYTES; at += Long.BYTES) {
      array.bytes.putLong(offset + at, POISON);
    }
  }

  /** For tests: frees as early as is safe, and overwrites what is freed. */
  public void poisonFreedMemory() {
    poisoning = true;
  }

  public long allocatedBytes() {
    return pool.array().size() + sizeOfArrays(recent) + sizeOfArrays(waiting);
  }

  private static long sizeOfArrays(RetiredMemory retired) {
    return retired.arrays.stream().mapToLong(Block::size).sum();
  }

  /** The readers of shared memory must have left. */
  @Override
  public void close() {
    readers.publish(null);
    pool.discard();
    published.close();
    recent.arrays.forEach(Block::close);
    waiting.arrays.forEach(Block::close);
  }
}
