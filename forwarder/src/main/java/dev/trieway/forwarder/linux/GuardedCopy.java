package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/**
 * Copies to and from mapped memory that another process could take away. The kernel does the
 * copying, so a missing page fails the call where a load or store would raise SIGBUS. It is for one
 * thread at a time, and allocates nothing once made.
 */
public final class GuardedCopy {
  private static final long PID = ProcessHandle.current().pid();

  private final MemorySegment vectors = Arena.ofAuto().allocate(2L * MessageHeader.VECTOR_BYTES, 8);

  /** Returns whether all the bytes were there. */
  public boolean copy(long from, long to, int length) {
    setVector(0, to, length);
    setVector(MessageHeader.VECTOR_BYTES, from, length);
    long local = vectors.address();
    long remote = local + MessageHeader.VECTOR_BYTES;
    return Syscall.PROCESS_VM_READV.attempt(PID, local, 1, remote, 1) == length;
  }

  private void setVector(int vector, long address, int length) {
    vectors.set(JAVA_LONG, (long) vector + MessageHeader.VECTOR_BASE, address);
    vectors.set(JAVA_LONG, (long) vector + MessageHeader.VECTOR_LENGTH, length);
  }
}
