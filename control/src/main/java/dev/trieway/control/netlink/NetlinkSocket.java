package dev.trieway.control.netlink;

import dev.trieway.forwarder.linux.Descriptor;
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
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A socket to the kernel, either for requests or for the news of some groups. It belongs to the
 * network namespace of the thread that opens it. One thread at a time may use it, and any other may
 * wait in {@link #awaitNews}.
 */
public final class NetlinkSocket implements AutoCloseable {

  /** So many answers fit a socket's buffer, even one that could not be enlarged. */
  public static final int BATCH = 48;

  private static final int ADD_MEMBERSHIP = 1;
  private static final int SHORT_ERRORS = 10;
  private static final int EXPLAINED_ERRORS = 11;
  private static final int STRICT_CHECK = 12;

  private static final int ERROR = 2;
  private static final int DONE = 3;
  private static final int DUMP_INTERRUPTED = 0x10;
  private static final int DUMP = 0x300;

  // An error has its number and the request's header, and with this flag attributes.
  private static final int HAS_ATTRIBUTES = 0x200;
  private static final int EXPLANATION = 1;

  private static final int BUFFER_BYTES = 128 << 10;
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

  /** What one read of the news found. */
  public enum News {
    NONE,
    SOME,
    /** The kernel dropped messages, so what is known must be read anew. */
    LOST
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

  /** {@return a socket that hears the groups} */
  public static NetlinkSocket forNews(Group... groups) throws IOException {
    return open(Service.ROUTE, Stream.of(groups).mapToInt(group -> group.number).toArray());
  }

  /** {@return a socket for requests to nftables} */
  public static NetlinkSocket forNetfilter() throws IOException {
    return open(Service.NETFILTER);
  }

  /** {@return a socket that hears these groups of a service, or without any, one for requests} */
  public static NetlinkSocket open(Service service, int... groups) throws IOException {
    Socket socket = Socket.open(Socket.AF_NETLINK, Socket.SOCK_RAW, service.protocol);
    try {
      socket.bind(SocketAddress.netlink(0));
      // Has the kernel filter dumps by the fields of the request.
      socket.setOption(Socket.SOL_NETLINK, STRICT_CHECK, 1);
      socket.setOption(Socket.SOL_NETLINK, SHORT_ERRORS, 1);
      socket.setReceiveBuffer(BACKLOG_BYTES);
      socket.setOption(Socket.SOL_NETLINK, EXPLAINED_ERRORS, 1);
      for (int group : groups) {
        socket.setOption(Socket.SOL_NETLINK, ADD_MEMBERSHIP, group);
      }
      return new NetlinkSocket(socket);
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
   * Visits all that a request lists, and returns false if a change meanwhile may have hidden some.
   */
  public boolean dump(String what, Consumer<MessageWriter> request, Consumer<Message> visitor)
      throws IOException {
    return exchange("list " + what, request, DUMP, visitor);
  }

  /**
   * {@return all that a request lists} A dump that a change interrupts is repeated.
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
   * {@return the first few of what a request lists} It has a socket of its own, since only closing
   * that ends a dump early.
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

  /** Has the kernel drop the news of routes, unless their RTN_ type passes a test. */
  public void hearRoutes(IntPredicate types) throws IOException {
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

  /** Waits for news, and returns false if the time runs out first. */
  public boolean awaitNews(Duration timeout) throws IOException {
    return socket.awaitReadable(timeout);
  }

  /** Waits until one of the sockets has news, or the time runs out. */
  public static void awaitNews(List<NetlinkSocket> sockets, Duration timeout) throws IOException {
    List<Descriptor> others =
        sockets.stream().skip(1).<Descriptor>map(each -> each.socket).toList();
    sockets.getFirst().socket.awaitReadable(timeout, others);
  }

  /** Visits the messages of one datagram, without waiting. */
  public News readNews(Consumer<Message> visitor) throws IOException {
    int length = receive();
    if (length == -Errno.EAGAIN || length == -Errno.EINTR) {
      return News.NONE;
    }
    if (length == -Errno.ENOBUFS || length > BUFFER_BYTES) {
      return News.LOST;
    }
    Errno.check(length, "read the kernel's news");
    Message.forEach(buffer.clear().limit(length), visitor);
    return News.SOME;
  }

  /**
   * Throws away the news that waits, which a dump is about to overtake, and says if there was any.
   */
  public boolean discardNews() throws IOException {
    return readAllNews(_ -> {}, () -> {});
  }

  /** Visits all the news that waits, and says if there was any. */
  public boolean readAllNews(Consumer<Message> visitor, Runnable someLost) throws IOException {
    boolean any = false;
    for (News read; (read = readNews(visitor)) != News.NONE; any = true) {
      if (read == News.LOST) {
        someLost.run();
      }
    }
    return any;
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
    int length = receive();
    if (length > BUFFER_BYTES) {
      throw new LinuxException(action, Errno.EMSGSIZE);
    } else if (length != -Errno.EAGAIN && length != -Errno.EINTR) {
      Message.forEach(buffer.clear().limit((int) Errno.check(length, action)), visitor);
    } else if (!socket.awaitReadable(REPLY_TIMEOUT)) {
      throw new IOException("cannot " + action + ": the kernel does not answer");
    }
  }

  /** {@return the same as {@link #open}, or null if the kernel lacks the service} */
  public static @Nullable NetlinkSocket openIfPresent(Service service, int... groups)
      throws IOException {
    try {
      return open(service, groups);
    } catch (LinuxException e) {
      if (e.errno() != Errno.EPROTONOSUPPORT) {
        throw e;
      }
      return null;
    }
  }

  private int receive() {
    return socket.receive(memory.address(), BUFFER_BYTES, Socket.MSG_TRUNC);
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
          Attributes attribute = message.attributes(Integer.BYTES + Message.HEADER_BYTES);
          while (attribute.next()) {
            explanation = attribute.type() == EXPLANATION ? attribute.text() : explanation;
          }
        }
      } else {
        visitor.accept(message);
      }
    }
  }
}
