package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/**
 * A message on a Unix socket, which may carry one file descriptor (SCM_RIGHTS).
 *
 * @param payload empty in a received message if the other side has hung up
 * @param descriptor in a received message, the receiver's to close
 */
public record UnixMessage(ByteBuffer payload, @Nullable Descriptor descriptor) {
  // struct cmsghdr { size_t length; int level; int type; }, then the descriptor. The control buffer
  // ends right after it, so the kernel discards any further ones.
  private static final int CONTROL_LEVEL = 8;
  private static final int CONTROL_TYPE = 12;
  private static final int CONTROL_DATA = 16;
  private static final int CONTROL_BYTES = 20;
  private static final int SCM_RIGHTS = 1;
  private static final int MSG_CMSG_CLOEXEC = 0x40000000;

  /** Sends the payload's remaining bytes through a connected socket. */
  public void send(Socket socket) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment data = arena.allocate(payload.remaining());
      data.copyFrom(MemorySegment.ofBuffer(payload));
      MemorySegment control = MemorySegment.NULL;
      if (descriptor != null) {
        control = arena.allocate(CONTROL_BYTES, 8);
        control.set(JAVA_LONG, 0, CONTROL_BYTES);
        control.set(JAVA_INT, CONTROL_LEVEL, Socket.SOL_SOCKET);
        control.set(JAVA_INT, CONTROL_TYPE, SCM_RIGHTS);
        control.set(JAVA_INT, CONTROL_DATA, descriptor.number());
      }
      long header = header(arena, data, control).address();
      long result = Syscall.SENDMSG.call(socket.number(), header, Socket.MSG_NOSIGNAL);
      Errno.check(result, "send a message");
    }
  }

  /** The next message, cut to {@code maxBytes} and little-endian, or null if none waits. */
  public static @Nullable UnixMessage receive(Socket socket, int maxBytes) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment data = arena.allocate(maxBytes);
      MemorySegment control = arena.allocate(CONTROL_BYTES, 8);
      long header = header(arena, data, control).address();
      long length = Syscall.RECVMSG.call(socket.number(), header, MSG_CMSG_CLOEXEC);
      if (length == -Errno.EAGAIN) {
        return null;
      }
      byte[] bytes = data.asSlice(0, Errno.check(length, "receive a message")).toArray(JAVA_BYTE);
      boolean hasDescriptor =
          control.get(JAVA_LONG, 0) == CONTROL_BYTES
              && control.get(JAVA_INT, CONTROL_LEVEL) == Socket.SOL_SOCKET
              && control.get(JAVA_INT, CONTROL_TYPE) == SCM_RIGHTS;
      return new UnixMessage(
          ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN),
          hasDescriptor ? new Descriptor(control.get(JAVA_INT, CONTROL_DATA)) : null);
    }
  }

  private static MemorySegment header(Arena arena, MemorySegment data, MemorySegment control) {
    MemorySegment vector = arena.allocateFrom(JAVA_LONG, data.address(), data.byteSize());
    MemorySegment header = arena.allocate(MessageHeader.BYTES, 8);
    header.set(JAVA_LONG, MessageHeader.VECTORS, vector.address());
    header.set(JAVA_LONG, MessageHeader.VECTOR_COUNT, 1);
    header.set(JAVA_LONG, MessageHeader.CONTROL, control.address());
    header.set(JAVA_LONG, MessageHeader.CONTROL_LENGTH, control.byteSize());
    return header;
  }
}
