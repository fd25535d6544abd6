package dev.trieway.control.netlink;

import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.Socket;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A netlink socket that receives the kernel's multicast notifications. It belongs to the network
 * namespace of the thread that opens it. One thread at a time may read, while others {@link
 * #await}.
 */
public final class NotificationSocket implements AutoCloseable {
  /** The RTNLGRP_ numbers. */
  public enum Group {
    LINKS(1),
    NEIGHBORS(3),
    TC(4),
    IPV4_ADDRESSES(5),
    IPV4_ROUTES(7),
    IPV4_RULES(8),
    IPV6_ADDRESSES(9),
    IPV6_ROUTES(11),
    IPV6_RULES(19),
    IPV4_SETTINGS(24),
    IPV6_SETTINGS(25),
    NEXTHOPS(32);

    private final int number;

    Group(int number) {
      this.number = number;
    }
  }

  /** What one read found. */
  public enum Received {
    NONE,
    SOME,
    /** The kernel dropped messages, so the caller must dump the state again. */
    LOST
  }

  private final Socket socket;
  private final MemorySegment memory = Arena.ofAuto().allocate(NetlinkSocket.BUFFER_BYTES, 8);
  private final ByteBuffer buffer = memory.asByteBuffer();

  private NotificationSocket(Socket socket) {
    this.socket = socket;
  }

  /** {@return a socket that subscribes to these rtnetlink groups} */
  public static NotificationSocket open(Group... groups) throws IOException {
    int[] numbers = Stream.of(groups).mapToInt(group -> group.number).toArray();
    return open(NetlinkSocket.Service.ROUTE, numbers);
  }

  /** {@return a socket that subscribes to these groups of any service} */
  public static NotificationSocket open(NetlinkSocket.Service service, int... groups)
      throws IOException {
    return new NotificationSocket(NetlinkSocket.bind(service, groups));
  }

  /** {@return a socket that subscribes to one group, or null if the kernel lacks the service} */
  public static @Nullable NotificationSocket openIfPresent(NetlinkSocket.Service service, int group)
      throws IOException {
    Socket socket = NetlinkSocket.bindIfPresent(service, group);
    return socket == null ? null : new NotificationSocket(socket);
  }

  /** Makes the kernel drop each route notification whose RTN_ type fails the test. */
  public void filterRoutes(IntPredicate types) throws IOException {
    int wanted = IntStream.range(0, Integer.SIZE).filter(types).map(type -> 1 << type).sum();
    // Classic BPF: an instruction is | opcode:16 | jump if true | jump if false | operand:32 |
    socket.attachFilter(
        0x30,
        4, // A = the low byte of the message's type
        0x54,
        ~1, // A &= ~1, which makes a deletion its addition
        0x15 | 5 << 24,
        RouteMessage.NEW, // accept, unless it is a route
        0x30,
        Message.HEADER_BYTES + 7, // A = the route's type
        0x07,
        0, // X = A
        0x00,
        wanted, // A = the bits of the types wanted
        0x7c,
        0, // A >>= X
        0x45 | 1 << 24,
        1, // drop, unless the low bit is set
        0x06,
        -1, // accept
        0x06,
        0); // drop
  }

  /** Waits for a notification, and returns false if the time runs out first. */
  public boolean await(Duration timeout) throws IOException {
    return socket.awaitReadable(timeout);
  }

  /** Waits until one of the sockets has a notification, or the time runs out. */
  public static void awaitAny(List<NotificationSocket> sockets, Duration timeout)
      throws IOException {
    Socket[] others = sockets.stream().skip(1).map(each -> each.socket).toArray(Socket[]::new);
    sockets.getFirst().socket.awaitReadable(timeout, others);
  }

  /** Visits the messages of one datagram, without waiting. */
  public Received read(Consumer<Message> visitor) throws IOException {
    int length = socket.receive(memory.address(), NetlinkSocket.BUFFER_BYTES, Socket.MSG_TRUNC);
    if (length == -Errno.EAGAIN || length == -Errno.EINTR) {
      return Received.NONE;
    }
    if (length == -Errno.ENOBUFS || length > NetlinkSocket.BUFFER_BYTES) {
      return Received.LOST;
    }
    Errno.check(length, "read the kernel's notifications");
    Message.forEach(buffer.clear().limit(length), visitor);
    return Received.SOME;
  }

  /** Reads until none is queued, some were lost, or this many datagrams have been read. */
  public Received read(int mostDatagrams, Consumer<Message> visitor) throws IOException {
    Received last = Received.SOME;
    for (int i = 0; i < mostDatagrams && last == Received.SOME; i++) {
      last = read(visitor);
    }
    return last;
  }

  /** Visits all queued notifications, and returns whether there were any. */
  public boolean readAll(Consumer<Message> visitor, Runnable someLost) throws IOException {
    boolean any = false;
    for (Received received; (received = read(visitor)) != Received.NONE; any = true) {
      if (received == Received.LOST) {
        someLost.run();
      }
    }
    return any;
  }

  /** Drops the queued notifications, as before a dump, and returns whether there were any. */
  public boolean discard() throws IOException {
    return readAll(_ -> {}, () -> {});
  }

  @Override
  public void close() {
    socket.close();
  }
}
