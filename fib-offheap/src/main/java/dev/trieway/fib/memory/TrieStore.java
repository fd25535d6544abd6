package dev.trieway.fib.memory;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Which array the readers use, and when what the writer has unlinked may be used again. That is
 * once the readers of the {@link TrieMemory} have moved on. The library's own {@link Readers} are
 * not waited for.
 */
public final class TrieStore implements AutoCloseable {
  /**
   * Reuse makes the lookups under way start again, so garbage is gathered until there is this much.
   */
  private static final int RECLAIM_BYTES = 4096;

  private static final long POISON = 0x5a5a_5a5a_5a5a_5a5aL;

  /** Memory that a reader may still be in. It is listed apart, since it must stay intact. */
  private static final class Limbo {
    final IntList offsetsAndSizes = new IntList();
    final List<Block> arrays = new ArrayList<>();
    long bytes;
  }

  public final Readers readers = new Readers();
  private TrieMemory memory = TrieMemory.OWN;
  private NodePool pool;
  private Block shown;
  private long shownAddress;
  private Limbo recent = new Limbo();
  private Limbo waiting = new Limbo();
  private long waitingTicket;
  private boolean poisoning;

  /** Takes a pool that holds a whole trie. */
  public TrieStore(NodePool pool) {
    this.pool = pool;
    shown = pool.array();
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
   * Brings the readers to the pool's array, if it has grown. Lookups under way finish in the old
   * one, which is a whole trie that no longer changes.
   */
  public void show() {
    if (!isShown()) {
      show(pool, memory);
    }
  }

  /** Whether the readers have the pool's array. A change that failed may have left it grown. */
  @SuppressWarnings("ReferenceEquality")
  public boolean isShown() {
    return pool.array() == shown;
  }

  private void show(NodePool next, TrieMemory itsMemory) {
    itsMemory.publish(next.array());
    Block old = shown;
    use(next, itsMemory);
    recent.arrays.add(old);
    recent.bytes += old.size();
  }

  private void use(NodePool next, TrieMemory itsMemory) {
    shown = next.array();
    shownAddress = Platform.current().addressOf(shown.bytes);
    next.use(shown, itsMemory, true);
    announce();
  }

  /** Gives the readers the root that the array has now, and has lookups under way start again. */
  public void announce() {
    ByteBuffer bytes = shown.bytes;
    readers.publish(
        new Trie(
            bytes, shown, shownAddress, bytes.getInt(NodePool.ROOT), bytes.get(NodePool.SCALE)));
  }

  /** Gives the readers another trie. If this throws, they keep the old one. */
  @SuppressWarnings("ReferenceEquality")
  public void replace(NodePool fresh) {
    if (memory != TrieMemory.OWN) {
      fresh.moveTo(memory);
    }
    show(fresh, memory);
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
    show();
    waitingTicket = shared.startGracePeriod();
    pool.moveTo(shared);
    try {
      show(pool, shared);
    } catch (RuntimeException | Error e) {
      pool.discard();
      pool.use(shown, memory, true);
      throw e;
    }
    memory = shared;
  }

  /** Gives up a node that the root no longer leads to. It stays intact while it may be read. */
  public void retire(int offset, int size) {
    pool.retire(size);
    recent.offsetsAndSizes.add(offset, size);
    recent.bytes += size;
  }

  /** Takes back what is safe, if there is enough to be worth it. */
  public void reclaimSome() {
    reclaim(poisoning ? 1 : RECLAIM_BYTES);
  }

  /** Takes back all that is safe, and returns whether anything still waits. */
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
      Limbo sealed = recent;
      recent = waiting;
      waiting = sealed;
      freeIfSafe();
    }
  }

  private void freeIfSafe() {
    if (!memory.hasPassed(waitingTicket)) {
      return;
    }
    announce();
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

  private static long sizeOfArrays(Limbo limbo) {
    return limbo.arrays.stream().mapToLong(Block::size).sum();
  }

  /** The readers of shared memory must have left. */
  @Override
  public void close() {
    readers.publish(null);
    pool.discard();
    shown.close();
    recent.arrays.forEach(Block::close);
    waiting.arrays.forEach(Block::close);
  }
}
