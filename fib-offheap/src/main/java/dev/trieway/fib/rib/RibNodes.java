package dev.trieway.fib.rib;

import dev.trieway.fib.memory.Block;
import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * The off-heap records of a {@link PrefixTree}. A node's number is its handle, and never changes.
 *
 * <pre>
 * 0      4       8        12       13      16         24     32          32 or 40
 * | left | right | parent | length | flags | next hop | high | low (v6)  | extension ...
 * </pre>
 *
 * The first chunk doubles until it is whole; after that chunks are added, and nothing is copied. A
 * buffer's bounds checks cost more than the load, so there are methods that read two neighbouring
 * fields at once.
 */
public final class RibNodes implements AutoCloseable {
  public static final int NONE = -1;
  public static final long NO_CHILDREN = -1L;
  static final int MAX_EXTENSION_BYTES = 1024;

  private static final int PARENT = 8;
  private static final int LENGTH = 12;
  private static final int FLAGS = 13;
  private static final int NEXT_HOP = 16;
  private static final int HIGH = 24;
  private static final int LOW = 32;

  /** Longer than any prefix, so that a stale shortcut to a free node matches nothing. */
  private static final int FREE_LENGTH = 255;

  private static final int CHUNK_SHIFT = 18;
  private static final int CHUNK_NODES = 1 << CHUNK_SHIFT;
  private static final int FIRST_NODES = 32;

  private final boolean hasLow;
  private final int extensionAt;
  private final int extensionBytes;
  private final int nodeBytes;
  private Block[] blocks;
  private ByteBuffer[] chunks;
  private long capacity = FIRST_NODES;
  private int issued;
  private int firstFree = NONE;
  private int count;

  RibNodes(boolean hasLow, int extensionBytes) {
    this.extensionBytes = extensionBytes;
    this.hasLow = hasLow;
    extensionAt = hasLow ? LOW + Long.BYTES : LOW;
    nodeBytes = extensionAt + ((extensionBytes + Long.BYTES - 1) & -Long.BYTES);
    blocks = new Block[] {Block.allocate(FIRST_NODES * nodeBytes)};
    chunks = new ByteBuffer[] {blocks[0].bytes};
  }

  /** A node with no children, no flags and the next hop -1. Its parent does not know of it yet. */
  int allocate(long high, long low, int length, int parent) {
    int node = firstFree;
    if (node != NONE) {
      firstFree = parent(node);
    } else {
      node = issued++;
    }
    count++;
    ByteBuffer chunk = chunk(node);
    int at = offset(node);
    chunk.putLong(at, NO_CHILDREN).putLong(at + PARENT, pair(parent, length));
    chunk.putLong(at + NEXT_HOP, -1L).putLong(at + HIGH, high);
    if (hasLow) {
      chunk.putLong(at + LOW, low);
    }
    return node;
  }

  /** Makes sure that the next two allocations succeed. */
  void reserve() {
    if (capacity - count < 2) {
      grow();
    }
  }

  private void grow() {
    int last = blocks.length - 1;
    if (capacity < CHUNK_NODES) {
      Block old = blocks[0];
      blocks[0] = old.grownTo((int) capacity * 2 * nodeBytes);
      capacity *= 2;
      old.close();
    } else {
      Block added = Block.allocate(CHUNK_NODES * nodeBytes);
      last++;
      blocks = Arrays.copyOf(blocks, last + 1);
      chunks = Arrays.copyOf(chunks, last + 1);
      blocks[last] = added;
      capacity += CHUNK_NODES;
    }
    chunks[last] = blocks[last].bytes;
  }

  void free(int node) {
    chunk(node).putLong(offset(node) + PARENT, pair(firstFree, FREE_LENGTH));
    firstFree = node;
    count--;
  }

  boolean wasIssued(int node) {
    return node >= 0 && node < issued;
  }

  public int count() {
    return count;
  }

  /** How many records have ever been used. */
  public int issued() {
    return issued;
  }

  /** The greatest value in a FIB's RIB, or -1. A free node has none. */
  public int greatestValue() {
    int greatest = -1;
    for (int node = 0; node < issued; node++) {
      greatest = Math.max(greatest, value(node));
    }
    return greatest;
  }

  /** Swaps all nodes with another store of the same layout. */
  void swap(RibNodes other) {
    Block[] ownBlocks = blocks;
    ByteBuffer[] ownChunks = chunks;
    long ownCapacity = capacity;
    int ownIssued = issued;
    int ownFirstFree = firstFree;
    int ownCount = count;
    take(other.blocks, other.chunks, other.capacity, other.issued, other.firstFree, other.count);
    other.take(ownBlocks, ownChunks, ownCapacity, ownIssued, ownFirstFree, ownCount);
  }

  private void take(
      Block[] blocks, ByteBuffer[] chunks, long capacity, int issued, int firstFree, int count) {
    this.blocks = blocks;
    this.chunks = chunks;
    this.capacity = capacity;
    this.issued = issued;
    this.firstFree = firstFree;
    this.count = count;
  }

  public long bytesInUse() {
    return (long) count * nodeBytes;
  }

  long allocatedBytes() {
    return Arrays.stream(blocks).mapToLong(Block::size).sum();
  }

  public int child(int node, int side) {
    return chunk(node).getInt(offset(node) + side * Integer.BYTES);
  }

  /** Both children, for {@link #left} and {@link #right}. */
  public long children(int node) {
    return chunk(node).getLong(offset(node));
  }

  /** The child of a node that has just one, or else {@link #NONE}. */
  public int onlyChild(int node) {
    long children = children(node);
    return left(children) == NONE
        ? right(children)
        : right(children) == NONE ? left(children) : NONE;
  }

  public static int left(long children) {
    return (int) children;
  }

  public static int right(long children) {
    return (int) (children >> Integer.SIZE);
  }

  private static long pair(int first, int second) {
    return Integer.toUnsignedLong(first) | (long) second << Integer.SIZE;
  }

  void setChild(int node, int side, int child) {
    chunk(node).putInt(offset(node) + side * Integer.BYTES, child);
  }

  public int parent(int node) {
    return chunk(node).getInt(offset(node) + PARENT);
  }

  void setParent(int node, int parent) {
    chunk(node).putInt(offset(node) + PARENT, parent);
  }

  /** The length and the flags, for {@link #lengthIn} and {@link #flagsIn}. */
  int header(int node) {
    return chunk(node).getInt(offset(node) + LENGTH);
  }

  static int lengthIn(int header) {
    return header & 0xff;
  }

  static int flagsIn(int header) {
    return header >>> Byte.SIZE;
  }

  public int length(int node) {
    return lengthIn(header(node));
  }

  public int flags(int node) {
    return flagsIn(header(node));
  }

  void setFlags(int node, int flags) {
    chunk(node).put(offset(node) + FLAGS, (byte) flags);
  }

  public long nextHop(int node) {
    return chunk(node).getLong(offset(node) + NEXT_HOP);
  }

  /** The next hop in a FIB's RIB: a value, or -1 for none. */
  public int value(int node) {
    return chunk(node).getInt(offset(node) + NEXT_HOP);
  }

  public void setNextHop(int node, long nextHop) {
    chunk(node).putLong(offset(node) + NEXT_HOP, nextHop);
  }

  /** The next hop of the node or of the nearest above it that has one, or -1. */
  public long inheritedNextHop(int node) {
    long nextHop = -1;
    while (node != NONE && nextHop == -1) {
      ByteBuffer chunk = chunk(node);
      int at = offset(node);
      nextHop = chunk.getLong(at + NEXT_HOP);
      node = chunk.getInt(at + PARENT);
    }
    return nextHop;
  }

  public long high(int node) {
    return chunk(node).getLong(offset(node) + HIGH);
  }

  public long low(int node) {
    return hasLow ? storedLow(node) : 0;
  }

  private long storedLow(int node) {
    return chunk(node).getLong(offset(node) + LOW);
  }

  /** A node's key from {@code pos} on, as far as the half that holds that bit goes. */
  public long window(int node, int pos) {
    return chunk(node).getLong(offset(node) + (pos < Long.SIZE ? HIGH : LOW)) << pos;
  }

  /** Whether a node is a prefix or contains it. A free node contains nothing. */
  boolean contains(int node, long high, long low, int length) {
    ByteBuffer chunk = chunk(node);
    int at = offset(node);
    int own = lengthIn(chunk.getInt(at + LENGTH));
    long ownLow = own > Long.SIZE && hasLow ? chunk.getLong(at + LOW) : 0;
    return own <= length
        && KeyBits.commonLength(high, low, chunk.getLong(at + HIGH), ownLow) >= own;
  }

  public int extensionBytes() {
    return extensionBytes;
  }

  /** Where in {@link #chunk} the node's extension block starts. */
  public int extensionOffset(int node) {
    return offset(node) + extensionAt;
  }

  void clearExtension(int node) {
    for (int at = extensionAt; at < nodeBytes; at += Long.BYTES) {
      chunk(node).putLong(offset(node) + at, 0);
    }
  }

  public ByteBuffer chunk(int node) {
    return chunks[node >>> CHUNK_SHIFT];
  }

  private int offset(int node) {
    return (node & (CHUNK_NODES - 1)) * nodeBytes;
  }

  @Override
  public void close() {
    for (Block block : blocks) {
      block.close();
    }
  }
}
