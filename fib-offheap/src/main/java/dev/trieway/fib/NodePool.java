package dev.trieway.fib;

import dev.trieway.fib.memory.TrieMemory;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.IntSupplier;

/**
 * The trie's one flat array, as the writer sees it: allocation, growth and deferred reuse.
 *
 * <p>A node of up to 64 bytes lies within one cache line, and a larger one starts on one. Freed
 * nodes wait on a list for their size, linked through their first int.
 */
final class NodePool implements AutoCloseable {
  static final int MAX_BYTES = (1 << 29) - (4 << 20);

  private static final int UNIT = 16;
  private static final int CACHE_LINE = Block.CACHE_LINE_BYTES;
  private static final int FIRST_BYTES = 8192;

  /** Sizes up to this many units have a list each. Only directories are larger. */
  private static final int SMALL_UNITS = 17;

  /** Looking at the readers costs a fence, so garbage is gathered until there is this much. */
  private static final int RECLAIM_BYTES = 2048;

  private static final int TOLERATED_FREE_BYTES = 256 << 10;
  private static final byte POISON = 0x5a;

  final Readers readers = new Readers();
  private final int[] freeLists = new int[SMALL_UNITS + Integer.SIZE];
  private final TrieMemory memory;
  private Block array;
  private ByteBuffer bytes;
  private long waitingTicket;
  private int top = Words.FIRST_NODE;
  private int bytesInUse = Words.FIRST_NODE;
  private int freeBytes;
  private int freeAfterMove;
  private boolean moving;
  private long writes;
  private Limbo recent = new Limbo();
  private Limbo waiting = new Limbo();
  private long waitingEpoch;
  private boolean poisoning;

  NodePool(TrieMemory memory) {
    this.memory = memory;
    array = new Block(FIRST_BYTES, memory);
    bytes = array.bytes;
    for (int result = 0; result < Words.SHARED_LINES; result++) {
      int offset = Words.lineOffset(Words.sharedLine(result));
      bytes.putLong(offset, 1L << (Words.LINE_SLOTS - 1)).put(offset + Long.BYTES, (byte) result);
    }
    memory.publish(array.segment);
    readers.publish(array);
  }

  static int footprint(int size) {
    return (size + UNIT - 1) & -UNIT;
  }

  private static int listFor(int size) {
    return size <= SMALL_UNITS * UNIT
        ? size / UNIT
        : SMALL_UNITS + Integer.numberOfLeadingZeros(size);
  }

  /** The offset of a node whose contents are undefined. */
  int allocate(int wanted) {
    int size = footprint(wanted);
    int list = listFor(size);
    int offset = freeLists[list];
    if (offset != 0) {
      freeLists[list] = bytes.getInt(offset);
      freeBytes -= size;
    } else {
      offset = carve(size);
    }
    bytesInUse += size;
    return offset;
  }

  private int carve(int size) {
    int room = -top & (CACHE_LINE - 1);
    if (room != 0 && room < size) {
      recycle(top, room);
      top += room;
    }
    if (size > array.size() - top) {
      grow(top + size);
    }
    top += size;
    return top - size;
  }

  /**
   * Lookups under way finish in the old array, which is a consistent trie that no longer changes.
   */
  private void grow(int needed) {
    if (needed > MAX_BYTES) {
      throw new OutOfMemoryError("the trie has outgrown its limit of 508 MiB");
    }
    Block old = array;
    array = old.grownTo(roomFor(needed));
    bytes = array.bytes;
    if (!moving) {
      memory.publish(array.segment);
      readers.publish(array);
    }
    recent.add(old);
  }

  private static int roomFor(int needed) {
    return (int) Math.min(MAX_BYTES, (needed * 5L / 4 + FIRST_BYTES) & -FIRST_BYTES);
  }

  /** Whether enough has been freed, since the last move, to pay for another. */
  boolean isScattered() {
    return freeBytes - freeAfterMove > bytesInUse / 4 + (poisoning ? 0 : TOLERATED_FREE_BYTES);
  }

  /**
   * Starts an empty array, and shows it to readers once the trie has been copied into it.
   *
   * @param copyTrie allocates the copy, and returns its root
   */
  void moveOut(IntSupplier copyTrie) {
    Block old = array;
    array = new Block(roomFor(bytesInUse), memory);
    bytes = array.bytes.put(0, old.bytes, 0, Words.ROOT);
    recent.dropNodes();
    waiting.dropNodes();
    recent.add(old);
    Arrays.fill(freeLists, 0);
    freeBytes = 0;
    top = Words.FIRST_NODE;
    bytesInUse = top;
    moving = true;
    publish(Words.ROOT, copyTrie.getAsInt());
    moving = false;
    freeAfterMove = freeBytes;
    memory.publish(array.segment);
    readers.publish(array);
    reclaim();
  }

  /** Gives up a node. It stays intact until a {@link #reclaim} after the readers have moved on. */
  void retire(int offset, int size) {
    recent.add(offset, footprint(size));
    bytesInUse -= footprint(size);
  }

  /** Call only between updates, when nothing that was retired can be reached from the root. */
  void reclaim() {
    reclaim(poisoning ? 1 : RECLAIM_BYTES);
  }

  /** Whether anything still waits. */
  boolean reclaim(int leastBytes) {
    if (waiting.bytes() == 0 && recent.bytes() >= leastBytes) {
      Limbo sealed = recent;
      recent = waiting;
      waiting = sealed;
      waitingEpoch = readers.advance();
      waitingTicket = memory.startGracePeriod();
    }
    if (waiting.bytes() != 0
        && memory.hasPassed(waitingTicket)
        && readers.allReached(waitingEpoch)) {
      readers.announceReuse();
      waiting.empty(this::recycle);
    }
    return waiting.bytes() + recent.bytes() != 0;
  }

  private void recycle(int offset, int size) {
    for (int at = 0; poisoning && at < size; at++) {
      bytes.put(offset + at, POISON);
    }
    int list = listFor(size);
    bytes.putInt(offset, freeLists[list]);
    freeLists[list] = offset;
    freeBytes += size;
  }

  /** For tests: frees as early as is safe, and overwrites what is freed. */
  void poisonFreedNodes() {
    poisoning = true;
  }

  /** Stores a word where readers may see it, after every store that built what it points to. */
  void publish(int offset, int word) {
    VarHandle.releaseFence();
    bytes.putInt(offset, word);
    writes++;
  }

  /** The array as it is now. An allocation may replace it. */
  ByteBuffer bytes() {
    return bytes;
  }

  int getInt(int offset) {
    return bytes.getInt(offset);
  }

  int bytesInUse() {
    return bytesInUse;
  }

  long writes() {
    return writes;
  }

  long allocatedBytes() {
    return array.size() + recent.allocatedBytes() + waiting.allocatedBytes();
  }

  @Override
  public void close() {
    readers.drain();
    array.close();
    recent.close();
    waiting.close();
  }
}
