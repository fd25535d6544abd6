package dev.trieway.fib;

import dev.trieway.fib.memory.TrieMemory;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** One allocation of zeroed, little-endian, off-heap memory that starts on a cache line. */
final class Block implements AutoCloseable {
  static final int CACHE_LINE_BYTES = 64;

  /** Checked access: it throws past the end, and after {@link #close}. */
  final ByteBuffer bytes;

  /** The same, for lookups: the JIT shares more of its checks between loads. */
  final MemorySegment segment;

  private final Arena arena = Arena.ofShared();
  private final TrieMemory memory;
  private final long address;

  /** Allocates at least this many bytes. */
  Block(int size) {
    this(size, OwnMemory.INSTANCE);
  }

  Block(int size, TrieMemory memory) {
    this.memory = memory;
    segment = memory.allocate(size, arena);
    address = segment.address();
    bytes = segment.asByteBuffer().order(ByteOrder.LITTLE_ENDIAN);
  }

  int size() {
    return bytes.capacity();
  }

  /** A larger block with the same contents. This one stays open. */
  Block grownTo(int size) {
    Block grown = new Block(size, memory);
    grown.bytes.put(0, bytes, 0, size());
    return grown;
  }

  /**
   * A lookup's load, at {@code 8 * longs + 4 * ints + offset}. It is unchecked where the JVM
   * allows, so only a pinned reader may call it. The address comes in the parts that a processor
   * scales for nothing; the JIT drops those that are zero.
   */
  int peekInt(int longs, int ints, int offset) {
    return NativeMemory.ALLOWED
        ? NativeMemory.getInt(address, longs, ints, offset)
        : bytes.getInt(longs * Long.BYTES + ints * Integer.BYTES + offset);
  }

  /** As {@link #peekInt}, for the unsigned byte at the sum of three offsets. */
  int peekByte(int first, int second, int constant) {
    return Byte.toUnsignedInt(
        NativeMemory.ALLOWED
            ? NativeMemory.getByte(address, first, second, constant)
            : bytes.get(first + second + constant));
  }

  /** As {@link #peekInt}. */
  long peekLong(int longs, int offset) {
    return NativeMemory.ALLOWED
        ? NativeMemory.getLong(address, longs, offset)
        : bytes.getLong(longs * Long.BYTES + offset);
  }

  @Override
  public void close() {
    arena.close();
  }
}
