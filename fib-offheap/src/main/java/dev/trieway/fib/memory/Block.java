package dev.trieway.fib.memory;

import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;
import static java.nio.ByteOrder.LITTLE_ENDIAN;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteBuffer;

/** One allocation of zeroed, little-endian, off-heap memory that starts on a cache line. */
public final class Block implements AutoCloseable {
  public static final int CACHE_LINE_BYTES = 64;

  private static final ValueLayout.OfInt INT = JAVA_INT_UNALIGNED.withOrder(LITTLE_ENDIAN);

  /** Checked access: it throws past the end, and after {@link #close}. */
  public final ByteBuffer bytes;

  public final long address;

  /** The same bytes, for lookups: the JIT shares more of its checks between loads. */
  final MemorySegment segment;

  private final Arena arena = Arena.ofShared();

  /** Allocates at least this many bytes. */
  public Block(int size) {
    this(size, OwnMemory.INSTANCE);
  }

  Block(int size, TrieMemory memory) {
    try {
      segment = memory.allocate(size, arena);
    } catch (RuntimeException | Error e) {
      arena.close();
      throw e;
    }
    address = segment.address();
    bytes = segment.asByteBuffer().order(LITTLE_ENDIAN);
  }

  public int size() {
    return bytes.capacity();
  }

  /** A larger block with the same contents. This one stays open. */
  public Block grownTo(int size) {
    Block grown = new Block(size);
    grown.bytes.put(0, bytes, 0, size());
    return grown;
  }

  /** The int at any offset. It throws past the end, and after {@link #close}. */
  public int get(int offset) {
    return segment.get(INT, Integer.toUnsignedLong(offset));
  }

  /** As {@link #get}, but unchecked where the JVM allows, so only a pinned reader may call it. */
  public int peek(int offset) {
    return NativeMemory.ALLOWED ? NativeMemory.getInt(address, 0, offset) : get(offset);
  }

  /** As {@link #peek(int)}, in a table of ints. */
  public int peek(int table, int index) {
    return NativeMemory.ALLOWED
        ? NativeMemory.getInt(address + table, index, 0)
        : get(table + index * Integer.BYTES);
  }

  @Override
  public void close() {
    arena.close();
  }
}
