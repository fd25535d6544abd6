package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.file.Files;
import java.nio.file.Path;

/** A doorbell between threads or processes. It is readable from a signal until the next clear. */
public final class EventFd extends Descriptor {
  private static final int F_SETFL = 4;
  private static final int RWF_NOWAIT = 8;
  private static final long NO_OFFSET = -1;
  private static final long ONE = Arena.global().allocateFrom(JAVA_LONG, 1).address();
  private static final long DISCARDED = Arena.global().allocate(JAVA_LONG).address();

  private EventFd(long number) {
    super(number);
  }

  public static EventFd create() throws LinuxException {
    long result = Syscall.EVENTFD2.call(0, O_NONBLOCK | O_CLOEXEC);
    return new EventFd(Errno.check(result, "create an eventfd"));
  }

  /** Duplicates a descriptor from another process, if it really is an eventfd. */
  public static EventFd copyOf(Descriptor foreign) throws IOException {
    Path target = Files.readSymbolicLink(Path.of("/proc/self/fd/" + foreign.number()));
    if (!target.toString().equals("anon_inode:[eventfd]")) {
      throw new IOException("the interrupt descriptor is not an eventfd");
    }
    Errno.check(foreign.fcntl(F_SETFL, O_NONBLOCK), "make an eventfd non-blocking");
    return new EventFd(foreign.duplicate().number());
  }

  public void signal() {
    Syscall.WRITE.attempt(number(), ONE, Long.BYTES, 0);
  }

  public void clear() {
    read(DISCARDED, Long.BYTES);
  }

  /**
   * Clears the counter if it is full, and returns whether it was. A peer that shares the eventfd
   * can fill the counter and make it blocking, and {@link #signal} then blocks until this is
   * called.
   */
  public boolean clearIfFull() {
    try (Arena arena = Arena.ofConfined()) {
      if (isWritable()) {
        return false;
      }
      // A plain read could block too.
      long vector = arena.allocateFrom(JAVA_LONG, DISCARDED, Long.BYTES).address();
      Syscall.PREADV2.call(number(), vector, 1, NO_OFFSET, 0, RWF_NOWAIT);
      return true;
    } catch (LinuxException cannotTell) {
      return false;
    }
  }
}
