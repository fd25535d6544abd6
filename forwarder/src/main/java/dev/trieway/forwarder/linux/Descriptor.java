package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * An open file descriptor.
 *
 * <p>Methods that take a native address are for hot paths: they return the result or a negated
 * {@link Errno}. The others throw.
 */
public class Descriptor implements AutoCloseable {
  static final int O_RDONLY = 0;
  static final int O_RDWR = 2;
  static final int O_NONBLOCK = 0x800;
  static final int O_CLOEXEC = 0x80000;

  private static final int AT_FDCWD = -100;
  private static final int F_DUPFD_CLOEXEC = 1030;
  private static final short POLLIN = 1;
  private static final short POLLOUT = 4;

  private final AtomicInteger number;

  Descriptor(long number) {
    this.number = new AtomicInteger((int) number);
  }

  static Descriptor open(Path path, int flags) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      long name = arena.allocateFrom(path.toString()).address();
      long result = Syscall.OPENAT.call(AT_FDCWD, name, flags | O_CLOEXEC);
      return new Descriptor(Errno.check(result, "open " + path));
    }
  }

  /** The kernel's number, or -1 once closed. */
  public final int number() {
    return number.get();
  }

  public final int read(long address, int length) {
    return (int) Syscall.READ.call(number(), address, length);
  }

  /** Like {@link #read}, but any failure gives -1, and it never allocates. */
  public final int tryRead(long address, int length) {
    return (int) Syscall.READ.attempt(number(), address, length, 0);
  }

  public final int write(long address, int length) {
    return (int) Syscall.WRITE.call(number(), address, length);
  }

  /** A second descriptor for the same open file, with a life of its own. */
  public final Descriptor duplicate() throws LinuxException {
    return new Descriptor(Errno.check(fcntl(F_DUPFD_CLOEXEC, 0), "duplicate a descriptor"));
  }

  /**
   * Waits for input, an error or a hang-up. False means that the time ran out first, or that one of
   * the others became readable.
   */
  public final boolean awaitReadable(Duration timeout, Descriptor... others) throws LinuxException {
    return await(POLLIN, timeout, others);
  }

  final boolean isWritable() throws LinuxException {
    return await(POLLOUT, Duration.ZERO);
  }

  private boolean await(short event, Duration timeout, Descriptor... others) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      // struct pollfd { int fd; short events; short revents; }
      MemorySegment poll = arena.allocate(8L * (1 + others.length), 4);
      poll.set(JAVA_INT, 0, number());
      poll.set(JAVA_SHORT, 4, event);
      for (int i = 1; i <= others.length; i++) {
        poll.set(JAVA_INT, 8L * i, others[i - 1].number());
        poll.set(JAVA_SHORT, 8L * i + 4, POLLIN);
      }
      // The kernel leaves the remaining time in the timespec, so a retry keeps the deadline.
      MemorySegment time =
          arena.allocateFrom(JAVA_LONG, timeout.toSeconds(), timeout.toNanosPart());
      long result;
      do {
        result = Syscall.PPOLL.call(poll.address(), 1L + others.length, time.address());
      } while (result == -Errno.EINTR);
      Errno.check(result, "wait for input");
      return poll.get(JAVA_SHORT, 6) != 0;
    }
  }

  final long ioctl(long request, MemorySegment argument) {
    return Syscall.IOCTL.call(number(), request, argument.address());
  }

  final long fcntl(int command, long argument) {
    return Syscall.FCNTL.call(number(), command, argument);
  }

  /** Closing twice does no harm. */
  @Override
  public final void close() {
    int open = number.getAndSet(-1);
    if (open >= 0) {
      Syscall.CLOSE.call(open, 0);
    }
  }
}
