package dev.trieway.control.routing;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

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

  private final Arena arena = Arena.ofShared();
  private final List<MemorySegment> chunks = new ArrayList<>();
  private final List<RouteAttributes> attributes = new ArrayList<>();
  private final Map<RouteAttributes, Integer> numbers = new HashMap<>();
  private int size;

  public void add(Route route) {
    if (size >> CHUNK_BITS == chunks.size()) {
      chunks.add(arena.allocate((long) ROUTE_BYTES << CHUNK_BITS, Long.BYTES));
    }
    int number = numbers.computeIfAbsent(route.attributes(), _ -> attributes.size());
    if (number == attributes.size()) {
      attributes.add(route.attributes());
    }
    Prefix prefix = route.prefix();
    MemorySegment chunk = chunk(size);
    chunk.set(ValueLayout.JAVA_LONG, offset(size), prefix.address().high());
    chunk.set(ValueLayout.JAVA_LONG, offset(size) + 8, prefix.address().low());
    chunk.set(ValueLayout.JAVA_INT, offset(size) + 16, number);
    chunk.set(
        ValueLayout.JAVA_INT,
        offset(size) + 20,
        prefix.length() | (prefix.family() == Family.IPV6 ? IPV6 : 0));
    size++;
  }

  public int size() {
    return size;
  }

  public Route get(int index) {
    MemorySegment chunk = chunk(Objects.checkIndex(index, size));
    int shape = chunk.get(ValueLayout.JAVA_INT, offset(index) + 20);
    Address address =
        new Address(
            shape >= IPV6 ? Family.IPV6 : Family.IPV4,
            chunk.get(ValueLayout.JAVA_LONG, offset(index)),
            chunk.get(ValueLayout.JAVA_LONG, offset(index) + 8));
    return new Route(
        new Prefix(address, shape % IPV6),
        attributes.get(chunk.get(ValueLayout.JAVA_INT, offset(index) + 16)));
  }

  @Override
  public void close() {
    arena.close();
  }

  private MemorySegment chunk(int index) {
    return chunks.get(index >> CHUNK_BITS);
  }

  private static long offset(int index) {
    return (long) (index % (1 << CHUNK_BITS)) * ROUTE_BYTES;
  }
}
