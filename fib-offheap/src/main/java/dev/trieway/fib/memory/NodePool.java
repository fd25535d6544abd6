package dev.trieway.fib.memory;

import java.nio.ByteBuffer;

/**
 * A trie's one flat array, as the writer sees it. Nodes have sizes that are powers of two. One of
 * up to 64 bytes lies within a cache line, and a larger one starts on one. Freed nodes wait on a
 * list for their size, linked through their first int.
 *
 * <p>To grow, the pool copies itself. Readers stay in the old array until {@link
 * TrieStore#publishArray}.
 */
public final class NodePool {
  /** The smallest node. */
  public static final int UNIT = 16;

  /** The offset of the byte that holds the {@link #scale}. */
  public static final int SCALE = 2;

  /** The offset of the root's word. */
  public static final int ROOT = 4;

  private static final int FIRST_BYTES = 8192;

  /** A result takes 2^scale bytes, everywhere in the array. */
  public final int scale;

  private final int[] freeLists = new int[Integer.SIZE];
  private TrieMemory memory = TrieMemory.OWN;
  private Block array;
  private ByteBuffer bytes;
  private int top;
  private int bytesInUse = UNIT;
  private int freeBytes;

  /** Whether readers have been given the array, so that it is not this pool's to close. */
  private boolean published;

  /**
   * Reserves the first units for the trie's header and results. Each starts with its own index; see
   * {@code TrieWords}.
   */
  public NodePool(int scale, int units) {
    this.scale = scale;
    top = units * UNIT;
    array = memory.allocate(top + FIRST_BYTES);
    bytes = array.bytes;
    for (int unit = 0; unit < units; unit++) {
      bytes.putChar(unit * UNIT, (char) unit);
    }
    bytes.put(SCALE, (byte) scale);
  }

  /**
   * The offset of a node whose contents are undefined.
   *
   * @throws OutOfMemoryError if the array cannot grow; nothing is lost
   */
  public int allocate(int size) {
    int list = Integer.numberOfTrailingZeros(size);
    int offset = freeLists[list];
    if (offset != 0) {
      freeLists[list] = bytes.getInt(offset);
      freeBytes -= size;
    } else {
      offset = allocateAtTop(size);
    }
    bytesInUse += size;
    return offset;
  }

  private int allocateAtTop(int size) {
    while ((top & Math.min(size, Block.CACHE_LINE_BYTES) - 1) != 0) {
      int gap = Integer.lowestOneBit(top);
      recycle(top, gap);
      top += gap;
    }
    // A lookup loads an int even where the last slot is a byte, so the last node has room after it.
    if (size >= array.size() - top) {
      requireRoom(memory, size);
      moveTo(memory, (top + size) * 3L / 2);
    }
    top += size;
    return top - size;
  }

  /** Copies the array into other memory, with room to grow, and uses the copy from now on. */
  void moveTo(TrieMemory other) {
    requireRoom(other, 0);
    moveTo(other, top * 5L / 4);
  }

  private void requireRoom(TrieMemory in, int more) {
    if (more >= in.maxBytes() - top) {
      throw new OutOfMemoryError("the trie's array cannot pass " + (in.maxBytes() >> 20) + " MiB");
    }
  }

  private void moveTo(TrieMemory other, long wanted) {
    Block copy =
        other.allocate((int) Math.min(other.maxBytes(), (wanted + FIRST_BYTES) & -FIRST_BYTES));
    copy.bytes.put(0, bytes, 0, top);
    discard();
    use(copy, other, false);
  }

  void use(Block other, TrieMemory itsMemory, boolean isPublished) {
    array = other;
    bytes = other.bytes;
    memory = itsMemory;
    published = isPublished;
  }

  /** Frees the array, unless readers have been given it. */
  public void discard() {
    if (!published) {
      array.close();
    }
  }

  void retire(int size) {
    bytesInUse -= size;
  }

  void recycle(int offset, int size) {
    int list = Integer.numberOfTrailingZeros(size);
    bytes.putInt(offset, freeLists[list]);
    freeLists[list] = offset;
    freeBytes += size;
  }

  /** The array as it is now. An allocation may replace it. */
  public Block array() {
    return array;
  }

  /** The bytes of {@link #array}. */
  public ByteBuffer bytes() {
    return bytes;
  }

  public int root() {
    return bytes.getInt(ROOT);
  }

  /** The bytes of the live nodes, plus one unit for the header. */
  public int bytesInUse() {
    return bytesInUse;
  }

  public int freeBytes() {
    return freeBytes;
  }
}
