package dev.trieway.control.routing;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.agrona.BufferUtil;

/**
 * Routes in the order given, kept off the heap. One thread at a time uses it.
 *
 * <pre>
 * route  0 high bits | 8 low bits | 16 number of its attributes | 20 family and length
 * </pre>
 */
public final class RouteList implements AutoCloseable {
  private static final int ROUTE_BYTES = 24;
  private static final int CHUNK_BITS = 12;
  private static final int IPV6 = 1 << 8;

  /** Not from a shared arena: closing one interrupts every thread, the forwarders included. */
  private final List<ByteBuffer> chunks = new ArrayList<>();

  private final List<RouteAttributes> attributes = new ArrayList<>();
  private final Map<RouteAttributes, Integer> numbers = new HashMap<>();
  private int size;

  public void add(Route route) {
    if (size >> CHUNK_BITS == chunks.size()) {
      chunks.add(
          ByteBuffer.allocateDirect(ROUTE_BYTES << CHUNK_BITS).order(ByteOrder.nativeOrder()));
    }
    int number = numbers.computeIfAbsent(route.attributes(), _ -> attributes.size());
    if (number == attributes.size()) {
      attributes.add(route.attributes());
    }
    Prefix prefix = route.prefix();
    ByteBuffer chunk = chunk(size);
    chunk.putLong(offset(size), prefix.address().high());
    chunk.putLong(offset(size) + 8, prefix.address().low());
    chunk.putInt(offset(size) + 16, number);
    chunk.putInt(offset(size) + 20, prefix.length() | (prefix.family() == Family.IPV6 ? IPV6 : 0));
    size++;
  }

  public int size() {
    return size;
  }

  public Route get(int index) {
    ByteBuffer chunk = chunk(Objects.checkIndex(index, size));
    int shape = chunk.getInt(offset(index) + 20);
    Address address =
        new Address(
            shape >= IPV6 ? Family.IPV6 : Family.IPV4,
            chunk.getLong(offset(index)),
            chunk.getLong(offset(index) + 8));
    return new Route(
        new Prefix(address, shape % IPV6), attributes.get(chunk.getInt(offset(index) + 16)));
  }

  @Override
  public void close() {
    chunks.forEach(BufferUtil::free);
    chunks.clear();
  }

  private ByteBuffer chunk(int index) {
    return chunks.get(index >> CHUNK_BITS);
  }

  private static int offset(int index) {
    return index % (1 << CHUNK_BITS) * ROUTE_BYTES;
  }
}
