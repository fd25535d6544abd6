package dev.trieway.fib.memory;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * One allocation of zeroed, little-endian, off-heap memory that starts on a cache line. It is freed
 * when it is closed, or else when it is collected.
 *
 * <p>A reader may still be in a block that is closed. Its loads then give anything, or throw {@link
 * IllegalStateException}, but the addresses stay mapped for as long as this object can be reached.
 */
public final class Block implements AutoCloseable {
  public static final int CACHE_LINE_BYTES = 64;

  public final ByteBuffer bytes;
  private final Runnable release;

  public Block(ByteBuffer bytes, Runnable release) {
    this.bytes = bytes.order(ByteOrder.LITTLE_ENDIAN);
    this.release = release;
  }

  /** {@return a block of at least this many bytes} */
  public static Block allocate(int size) {
    return Platform.current().allocate(size);
  }

  /** {@return a block that only the collector frees} */
  public static Block collected(int size) {
    int lines = (size + 2 * CACHE_LINE_BYTES - 1) / CACHE_LINE_BYTES;
    return new Block(
        ByteBuffer.allocateDirect(lines * CACHE_LINE_BYTES).alignedSlice(CACHE_LINE_BYTES),
        () -> {});
  }

  public int size() {
    return bytes.capacity();
  }

  /** A larger block with the same contents. This one stays open. */
  public Block grownTo(int size) {
    Block grown = allocate(size);
    grown.bytes.put(0, bytes, 0, Math.min(size, size()));
    return grown;
  }

  @Override
  public void close() {
    release.run();
  }
}
