package dev.trieway.config.file;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.lang.foreign.Arena;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.ObjIntConsumer;

/**
 * A queue of prefixes, each with a number, kept off the heap. For the thread that makes it.
 *
 * <pre>
 * entry  high bits:8  low bits:8  is IPv6:1  length:1  number:4
 * </pre>
 */
final class Backlog implements AutoCloseable {
  private static final int ENTRY_BYTES = 22;
  private static final int CHUNK_ENTRIES = 4096;

  private final Arena arena = Arena.ofConfined();
  private final List<ByteBuffer> chunks = new ArrayList<>();
  private int size;

  void add(Prefix prefix, int number) {
    if (size / CHUNK_ENTRIES == chunks.size()) {
      chunks.add(arena.allocate((long) CHUNK_ENTRIES * ENTRY_BYTES).asByteBuffer());
    }
    ByteBuffer chunk = chunks.get(size++ / CHUNK_ENTRIES);
    chunk.putLong(prefix.address().high()).putLong(prefix.address().low());
    chunk.put((byte) (prefix.family() == Family.IPV6 ? 1 : 0)).put((byte) prefix.length());
    chunk.putInt(number);
  }

  /** Hands over the entries in their order, and forgets them. */
  void drain(ObjIntConsumer<Prefix> visitor) {
    for (ByteBuffer chunk : chunks.subList(0, Math.ceilDiv(size, CHUNK_ENTRIES))) {
      chunk.flip();
      while (chunk.hasRemaining()) {
        long high = chunk.getLong();
        long low = chunk.getLong();
        Address address = new Address(chunk.get() == 1 ? Family.IPV6 : Family.IPV4, high, low);
        visitor.accept(new Prefix(address, Byte.toUnsignedInt(chunk.get())), chunk.getInt());
      }
      chunk.clear();
    }
    size = 0;
  }

  @Override
  public void close() {
    arena.close();
  }
}
