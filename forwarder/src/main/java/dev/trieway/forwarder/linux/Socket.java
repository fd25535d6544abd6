package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.ref.Reference;
import org.jspecify.annotations.Nullable;

/** A socket of any family. It never blocks: wait with {@link #awaitReadable} or an event loop. */
public final class Socket extends Descriptor {
  public static final int AF_UNIX = 1;
  public static final int AF_INET = 2;
  public static final int AF_INET6 = 10;
  public static final int AF_NETLINK = 16;
  public static final int AF_PACKET = 17;
  public static final int AF_XDP = 44;

  public static final int SOCK_DGRAM = 2;
  public static final int SOCK_RAW = 3;
  public static final int SOCK_SEQPACKET = 5;

  public static final int SOL_SOCKET = 1;
  public static final int SOL_NETLINK = 270;

  public static final int MSG_TRUNC = 0x20;
  public static final int MSG_DONTWAIT = 0x40;
  static final int MSG_NOSIGNAL = 0x4000;

  private static final int SO_ERROR = 4;
  private static final int SO_SNDBUF = 7;
  private static final int SO_RCVBUF = 8;
  private static final int SO_PEERCRED = 17;
  private static final int SO_ATTACH_FILTER = 26;
  private static final int SO_SNDBUFFORCE = 32;
  private static final int SO_RCVBUFFORCE = 33;
  private static final int BACKLOG = 16;

  private Socket(long number) {
    super(number);
  }

  public static Socket open(int family, int type, int protocol) throws LinuxException {
    long result = Syscall.SOCKET.call(family, type | O_NONBLOCK | O_CLOEXEC, protocol);
    return new Socket(Errno.check(result, "open a socket"));
  }

  public void bind(SocketAddress address) throws LinuxException {
    Errno.check(withAddress(Syscall.BIND, address), "bind to " + address);
  }

  public void connect(SocketAddress address) throws LinuxException {
    Errno.check(withAddress(Syscall.CONNECT, address), "connect to " + address);
  }

  public void listen() throws LinuxException {
    Errno.check(Syscall.LISTEN.call(number(), BACKLOG), "listen");
  }

  /** The next waiting connection, if there is one. */
  public @Nullable Socket accept() throws LinuxException {
    long result = Syscall.ACCEPT4.call(number(), 0, 0, O_NONBLOCK | O_CLOEXEC);
    return result == -Errno.EAGAIN ? null : new Socket(Errno.check(result, "accept a connection"));
  }

  /** Sets an option that is one {@code int}, or a structure of them. */
  public void setOption(int level, int option, int... value) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      setOption(level, option, arena.allocateFrom(JAVA_INT, value));
    }
  }

  public void setOption(int level, int option, MemorySegment value) throws LinuxException {
    try {
      long result =
          Syscall.SETSOCKOPT.call(number(), level, option, value.address(), value.byteSize(), 0);
      Errno.check(result, "set socket option " + level + "/" + option);
    } finally {
      Reference.reachabilityFence(value);
    }
  }

  /** Fills {@code value} from an option that is a structure of {@code int}s or {@code long}s. */
  public void getOption(int level, int option, int[] value) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment buffer = arena.allocate(JAVA_INT, value.length);
      exchangeOption(level, option, buffer);
      MemorySegment.copy(buffer, JAVA_INT, 0, value, 0, value.length);
    }
  }

  /** Reads an option whose buffer is both input and output. */
  void exchangeOption(int level, int option, MemorySegment value) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      long length = arena.allocateFrom(JAVA_INT, (int) value.byteSize()).address();
      Errno.check(
          Syscall.GETSOCKOPT.call(number(), level, option, value.address(), length, 0),
          "read a socket option");
    }
  }

  /** Sets the socket's classic BPF filter. Each instruction is two words. */
  public void attachFilter(int... words) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      long code = arena.allocateFrom(JAVA_INT, words).address();
      setOption(
          SOL_SOCKET, SO_ATTACH_FILTER, arena.allocateFrom(JAVA_LONG, words.length / 2, code));
    }
  }

  /** {@return the user who made the other end of a connected Unix socket} */
  public int peerUser() throws LinuxException {
    int[] pidUidGid = new int[3];
    getOption(SOL_SOCKET, SO_PEERCRED, pidUidGid);
    return pidUidGid[1];
  }

  /** Returns and clears the pending error, or 0. While one is pending, epoll keeps reporting. */
  public int takeError() throws LinuxException {
    int[] error = new int[1];
    getOption(SOL_SOCKET, SO_ERROR, error);
    return error[0];
  }

  /** Goes past {@code net.core.rmem_max} with CAP_NET_ADMIN, and up to it without. */
  public void setReceiveBuffer(int bytes) throws LinuxException {
    setBuffer(SO_RCVBUFFORCE, SO_RCVBUF, bytes);
  }

  /** Goes past {@code net.core.wmem_max} with CAP_NET_ADMIN, and up to it without. */
  public void setSendBuffer(int bytes) throws LinuxException {
    setBuffer(SO_SNDBUFFORCE, SO_SNDBUF, bytes);
  }

  /** Returns the bytes sent, or a negated {@link Errno}. */
  public int send(long address, int length, int flags) {
    return (int) Syscall.SENDTO.call(number(), address, length, flags | MSG_NOSIGNAL, 0, 0);
  }

  /** Returns the bytes received, or a negated {@link Errno}: {@code -EAGAIN} if nothing waits. */
  public int receive(long address, int length, int flags) {
    return (int) Syscall.RECVFROM.call(number(), address, length, flags, 0, 0);
  }

  private void setBuffer(int forced, int capped, int bytes) throws LinuxException {
    try {
      setOption(SOL_SOCKET, forced, bytes);
    } catch (LinuxException denied) {
      setOption(SOL_SOCKET, capped, bytes);
    }
  }

  private long withAddress(Syscall call, SocketAddress address) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment bytes = address.copyTo(arena);
      return call.call(number(), bytes.address(), bytes.byteSize());
    }
  }
}
