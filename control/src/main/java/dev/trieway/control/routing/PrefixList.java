package dev.trieway.control.routing;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.agrona.BufferUtil;

/**
 * A list of prefixes, each with a value, kept off the heap. Equal values are stored once. One
 * thread at a time uses it.
 *
 * <pre>
 * row  is IPv6 (1 byte) | high bits (8) | low bits (8) | length (1) | number of its value (4)
 * </pre>
 */
public class PrefixList<T> implements AutoCloseable {
  public static final int ROW_BYTES = 22;
  private static final int CHUNK_ROWS = 4096;

  /** Not from a shared arena: closing one interrupts every thread, the forwarders included. */
  private final List<ByteBuffer> chunks = new ArrayList<>();

  private final List<T> values = new ArrayList<>();
  private final Map<T, Integer> numbers = new HashMap<>();
  private int size;

  /** Appends a row to a buffer. */
  public static void putRow(ByteBuffer buffer, Prefix prefix, int number) {
    buffer.put((byte) (prefix.family() == Family.IPV6 ? 1 : 0));
    buffer.putLong(prefix.address().high()).putLong(prefix.address().low());
    buffer.put((byte) prefix.length()).putInt(number);
  }

  public static Prefix prefixOfRow(ByteBuffer buffer, int row) {
    Family family = buffer.get(row) == 0 ? Family.IPV4 : Family.IPV6;
    Address address = new Address(family, buffer.getLong(row + 1), buffer.getLong(row + 9));
    return new Prefix(address, Byte.toUnsignedInt(buffer.get(row + 17)));
  }

  public static int numberOfRow(ByteBuffer buffer, int row) {
    return buffer.getInt(row + 18);
  }

  final void add(Prefix prefix, T value) {
    if (size++ % CHUNK_ROWS == 0) {
      chunks.add(ByteBuffer.allocateDirect(ROW_BYTES * CHUNK_ROWS));
    }
    int number = numbers.computeIfAbsent(value, _ -> values.size());
    if (number == values.size()) {
      values.add(value);
    }
    putRow(chunks.getLast(), prefix, number);
  }

  public final int size() {
    return size;
  }

  final Prefix prefix(int index) {
    return prefixOfRow(chunk(index), index % CHUNK_ROWS * ROW_BYTES);
  }

  final T value(int index) {
    return values.get(numberOfRow(chunk(index), index % CHUNK_ROWS * ROW_BYTES));
  }

  @Override
  public final void close() {
    chunks.forEach(BufferUtil::free);
    chunks.clear();
  }

  private ByteBuffer chunk(int index) {
    return chunks.get(Objects.checkIndex(index, size) / CHUNK_ROWS);
  }
}
