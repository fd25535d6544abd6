package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/**
 * A reusable array of messages for {@code sendmmsg} and {@code recvmmsg}, each made of the same
 * number of parts. It is for one thread at a time, and allocates only when a send fails.
 */
public final class MessageBatch {
  private static final int SOURCE_BYTES = 28;

  private final Arena arena = Arena.ofAuto();
  private final int capacity;
  private final int parts;
  private final MemorySegment headers;
  private final MemorySegment vectors;
  private MemorySegment sources = MemorySegment.NULL;

  public MessageBatch(int capacity, int parts) {
    this.capacity = capacity;
    this.parts = parts;
    headers = arena.allocate((long) capacity * MessageHeader.BYTES, 8);
    vectors = arena.allocate((long) capacity * parts * MessageHeader.VECTOR_BYTES, 8);
    for (int message = 0; message < capacity; message++) {
      long header = header(message);
      headers.set(
          JAVA_LONG, header + MessageHeader.VECTORS, vectors.address() + vector(message, 0));
      headers.set(JAVA_LONG, header + MessageHeader.VECTOR_COUNT, parts);
    }
  }

  /** Addresses a message, for a socket that is not connected. The name is from {@link #keep}. */
  public void setDestination(int message, MemorySegment name) {
    headers.set(JAVA_LONG, header(message) + MessageHeader.NAME, name.address());
    headers.set(JAVA_INT, header(message) + MessageHeader.NAME_LENGTH, (int) name.byteSize());
  }

  /** {@return a copy of the address that lasts as long as this batch} */
  public MemorySegment keep(SocketAddress address) {
    return address.copyTo(arena);
  }

  /** Makes {@link #receive} on an IP socket keep each message's source, for {@link #isFrom}. */
  public void keepSources() {
    sources = arena.allocate((long) capacity * SOURCE_BYTES, 4);
    for (int message = 0; message < capacity; message++) {
      long source = sources.address() + (long) message * SOURCE_BYTES;
      headers.set(JAVA_LONG, header(message) + MessageHeader.NAME, source);
      headers.set(JAVA_INT, header(message) + MessageHeader.NAME_LENGTH, SOURCE_BYTES);
    }
  }

  /** Whether a received message came from a host, on any port. */
  public boolean isFrom(int message, SocketAddress host) {
    return host.isSameHost(sources, (long) message * SOURCE_BYTES);
  }

  /** Points one part of a message at native memory. */
  public void set(int message, int part, long address, int length) {
    long vector = vector(message, part);
    vectors.set(JAVA_LONG, vector + MessageHeader.VECTOR_BASE, address);
    vectors.set(JAVA_LONG, vector + MessageHeader.VECTOR_LENGTH, length);
  }

  /**
   * Sends {@code count} messages starting at {@code first}, and stops at one that fails.
   *
   * @return how many went, or the negated {@link Errno} if the first did not
   */
  public int send(Socket socket, int first, int count) {
    long start = headers.address() + header(first);
    long sent = Syscall.SENDMMSG.attempt(socket.number(), start, count, Socket.MSG_NOSIGNAL);
    if (sent < 0) {
      // Nothing was sent, so repeating the call to get errno cannot send anything twice.
      sent = Syscall.SENDMMSG.call(socket.number(), start, count, Socket.MSG_NOSIGNAL);
    }
    return (int) sent;
  }

  /** Returns how many messages were filled, or -1 if none waits or the socket fails. */
  public int receive(Socket socket, int count) {
    return (int) Syscall.RECVMMSG.attempt(socket.number(), headers.address(), count, 0);
  }

  /** The bytes received into a message. */
  public int length(int message) {
    return headers.get(JAVA_INT, header(message) + MessageHeader.TRANSFERRED);
  }

  private static long header(int message) {
    return (long) message * MessageHeader.BYTES;
  }

  private long vector(int message, int part) {
    return ((long) message * parts + part) * MessageHeader.VECTOR_BYTES;
  }
}
