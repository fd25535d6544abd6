package dev.trieway.control.netlink;

import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A netlink socket for requests and dumps. It belongs to the network namespace of the thread that
 * opens it, and only one thread at a time may use it.
 */
public final class NetlinkSocket implements AutoCloseable {

  /**
   * The most requests in one {@link #askAll}. This many answers fit even a socket buffer of the
   * default size.
   */
  public static final int BATCH = 48;

  private static final int ADD_MEMBERSHIP = 1;
  private static final int SHORT_ERRORS = 10;
  private static final int EXPLAINED_ERRORS = 11;
  private static final int STRICT_CHECK = 12;

  private static final int ERROR = 2;
  private static final int DONE = 3;
  private static final int DUMP_INTERRUPTED = 0x10;
  private static final int DUMP = 0x300;

  // An error message has the errno and the request's header. With this flag, attributes follow.
  private static final int HAS_ATTRIBUTES = 0x200;
  private static final int EXPLANATION = 1;

  static final int BUFFER_BYTES = 128 << 10;
  private static final int BACKLOG_BYTES = 16 << 20;
  private static final Duration REPLY_TIMEOUT = Duration.ofSeconds(30);

  /** The NETLINK_ protocols. */
  public enum Service {
    ROUTE(0),
    SOCKETS(4),
    XFRM(6),
    NETFILTER(12),
    GENERIC(16);

    private final int protocol;

    Service(int protocol) {
      this.protocol = protocol;
    }
  }

  private final Socket socket;
  private final MemorySegment memory = Arena.ofAuto().allocate(BUFFER_BYTES, 8);
  private final ByteBuffer buffer = memory.asByteBuffer();
  private int sequence;

  private NetlinkSocket(Socket socket) {
    this.socket = socket;
  }

  /** {@return a socket for rtnetlink requests} */
  public static NetlinkSocket forRequests() throws IOException {
    return open(Service.ROUTE);
  }

  /** {@return a socket for requests to a service} */
  public static NetlinkSocket open(Service service) throws IOException {
    return new NetlinkSocket(bind(service));
  }

  /** {@return the same as {@link #open}, or null if the kernel lacks the service} */
  public static @Nullable NetlinkSocket openIfPresent(Service service) throws IOException {
    Socket socket = bindIfPresent(service);
    return socket == null ? null : new NetlinkSocket(socket);
  }

  static @Nullable Socket bindIfPresent(Service service, int... groups) throws IOException {
    try {
      return bind(service, groups);
    } catch (LinuxException e) {
      if (e.errno() != Errno.EPROTONOSUPPORT) {
        throw e;
      }
      return null;
    }
  }

  static Socket bind(Service service, int... groups) throws IOException {
    Socket socket = Socket.open(Socket.AF_NETLINK, Socket.SOCK_RAW, service.protocol);
    try {
      socket.bind(SocketAddress.netlink(0));
      // Makes the kernel filter dumps by the fields of the request.
      socket.setOption(Socket.SOL_NETLINK, STRICT_CHECK, 1);
      socket.setOption(Socket.SOL_NETLINK, SHORT_ERRORS, 1);
      socket.setReceiveBuffer(BACKLOG_BYTES);
      socket.setOption(Socket.SOL_NETLINK, EXPLAINED_ERRORS, 1);
      for (int group : groups) {
        socket.setOption(Socket.SOL_NETLINK, ADD_MEMBERSHIP, group);
      }
      return socket;
    } catch (IOException e) {
      socket.close();
      throw e;
    }
  }

  /**
   * Makes a request and waits for its outcome.
   *
   * @param action what it does, for the message "cannot ACTION: CAUSE"
   */
  public void execute(String action, Consumer<MessageWriter> request) throws IOException {
    exchange(action, request, Message.ACKNOWLEDGE, message -> {});
  }

  /** {@return the answer to a request for one thing} */
  public <T> T ask(String action, Consumer<MessageWriter> request, Function<Message, T> decoder)
      throws IOException {
    List<T> answers = new ArrayList<>();
    exchange(action, request, Message.ACKNOWLEDGE, message -> answers.add(decoder.apply(message)));
    return answers.getFirst();
  }

  /** Like {@link #execute}, for a batch whose last message alone asks for an acknowledgement. */
  public void executeBatch(String action, Consumer<MessageWriter> batch) throws IOException {
    exchange(action, batch, 0, message -> {});
  }

  /**
   * Visits each message of a dump. It returns false if a concurrent change interrupted the dump,
   * which may then be incomplete.
   */
  public boolean dump(String what, Consumer<MessageWriter> request, Consumer<Message> visitor)
      throws IOException {
    return exchange("list " + what, request, DUMP, visitor);
  }

  /**
   * {@return the decoded messages of a dump} A dump that a change interrupts is repeated.
   *
   * @param decoder returns null for a message to leave out
   */
  public <T> List<T> list(
      String what, Consumer<MessageWriter> request, Function<Message, @Nullable T> decoder)
      throws IOException {
    List<T> all = new ArrayList<>();
    while (!dump(
        what,
        request,
        message -> Optional.ofNullable(decoder.apply(message)).ifPresent(all::add))) {
      all.clear();
    }
    return all;
  }

  /**
   * {@return the first few decoded messages of a dump} It opens a socket of its own, since only
   * closing the socket ends a dump early.
   */
  public static <T> List<T> listFirst(
      Service service,
      int most,
      String what,
      Consumer<MessageWriter> request,
      Function<Message, @Nullable T> decoder)
      throws IOException {
    List<T> found = new ArrayList<>();
    try (NetlinkSocket own = open(service)) {
      Reply reply =
          own
          .new Reply(message -> Optional.ofNullable(decoder.apply(message)).ifPresent(found::add));
      own.send("list " + what, request, DUMP);
      while (!reply.complete && found.size() < most) {
        own.receiveReply("list " + what, reply);
      }
      if (reply.result < 0 && reply.result != -Errno.ENOENT) {
        throw new LinuxException("list " + what, -reply.result, reply.explanation);
      }
    }
    return found.subList(0, Math.min(most, found.size()));
  }

  /**
   * Makes up to {@link #BATCH} requests with one system call. Each must have one answer, or ask for
   * an acknowledgement.
   *
   * @return the answers in order, with null for an error or an acknowledgement
   */
  public <R, T> List<@Nullable T> askAll(
      String action,
      List<R> subjects,
      BiConsumer<R, MessageWriter> request,
      Function<Message, @Nullable T> decoder)
      throws IOException {
    int first = sequence + 1;
    buffer.clear();
    subjects.forEach(subject -> request.accept(subject, new MessageWriter(buffer, ++sequence, 0)));
    List<@Nullable T> answers = new ArrayList<>();
    if (!subjects.isEmpty()) {
      Errno.check(socket.send(memory.address(), buffer.position(), 0), action);
    }
    while (answers.size() < subjects.size()) {
      receiveReply(
          action,
          message -> {
            if (message.sequence() == first + answers.size()) {
              answers.add(message.type() == ERROR ? null : decoder.apply(message));
            }
          });
    }
    return answers;
  }

  @Override
  public void close() {
    socket.close();
  }

  private boolean exchange(
      String action, Consumer<MessageWriter> request, int flags, Consumer<Message> visitor)
      throws IOException {
    send(action, request, flags);
    Reply reply = new Reply(visitor);
    while (!reply.complete) {
      receiveReply(action, reply);
    }
    if (reply.result < 0) {
      throw new LinuxException(action, -reply.result, reply.explanation);
    }
    return !reply.interrupted;
  }

  private void send(String action, Consumer<MessageWriter> request, int flags) throws IOException {
    request.accept(new MessageWriter(buffer.clear(), ++sequence, flags));
    Errno.check(socket.send(memory.address(), buffer.position(), 0), action);
  }

  /** Visits the messages of one datagram, or else waits for one. */
  private void receiveReply(String action, Consumer<Message> visitor) throws IOException {
    int length = socket.receive(memory.address(), BUFFER_BYTES, Socket.MSG_TRUNC);
    if (length > BUFFER_BYTES) {
      throw new LinuxException(action, Errno.EMSGSIZE);
    } else if (length != -Errno.EAGAIN && length != -Errno.EINTR) {
      Message.forEach(buffer.clear().limit((int) Errno.check(length, action)), visitor);
    } else if (!socket.awaitReadable(REPLY_TIMEOUT)) {
      throw new IOException("cannot " + action + ": the kernel does not answer");
    }
  }

  private final class Reply implements Consumer<Message> {
    private final Consumer<Message> visitor;
    boolean complete;
    boolean interrupted;
    int result;
    String explanation = "";

    Reply(Consumer<Message> visitor) {
      this.visitor = visitor;
    }

    @Override
    public void accept(Message message) {
      if (message.sequence() != sequence) {
        return;
      }
      interrupted |= (message.flags() & DUMP_INTERRUPTED) != 0;
      if (message.type() == ERROR || message.type() == DONE) {
        complete = true;
        result = message.i32(0);
        if (message.type() == ERROR && (message.flags() & HAS_ATTRIBUTES) != 0) {
          explanation =
              AttributeMap.of(message, Integer.BYTES + Message.HEADER_BYTES).text(EXPLANATION);
        }
      } else {
        visitor.accept(message);
      }
    }
  }
}
