package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/**
 * The result of BPF_PROG_TEST_RUN: the verdict, the resulting frame, and the mean time of a run.
 */
@SuppressWarnings("ArrayRecordComponent")
public record BpfTestRun(int verdict, byte[] frame, int nanoseconds) {
  private static final int PROG_TEST_RUN = 10;

  /** Runs a program on a frame in memory, this many times. Nothing is sent. */
  public static BpfTestRun of(Descriptor program, byte[] frame, int times) throws LinuxException {
    return of(program, frame, times, frame.length);
  }

  /**
   * The same, with only so many of the frame's bytes in its first buffer. That needs Linux 6.18.
   */
  public static BpfTestRun of(Descriptor program, byte[] frame, int times, int firstBuffer)
      throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment out = arena.allocate(frame.length + 64);
      MemorySegment attributes = arena.allocate(80, 8);
      if (firstBuffer < frame.length) {
        MemorySegment context = arena.allocateFrom(JAVA_INT, 0, firstBuffer, 0, 0, 0, 0); // xdp_md
        attributes.set(JAVA_INT, 40, (int) context.byteSize());
        attributes.set(JAVA_LONG, 48, context.address());
      }
      attributes.set(JAVA_INT, 0, program.number());
      attributes.set(JAVA_INT, 8, frame.length);
      attributes.set(JAVA_LONG, 16, arena.allocateFrom(JAVA_BYTE, frame).address());
      attributes.set(JAVA_LONG, 24, out.address());
      attributes.set(JAVA_INT, 32, times);
      Errno.check(
          Syscall.BPF.call(PROG_TEST_RUN, attributes.address(), attributes.byteSize()),
          "run a BPF program");
      return new BpfTestRun(
          attributes.get(JAVA_INT, 4),
          out.asSlice(0, attributes.get(JAVA_INT, 12)).toArray(JAVA_BYTE),
          attributes.get(JAVA_INT, 36));
    }
  }
}
