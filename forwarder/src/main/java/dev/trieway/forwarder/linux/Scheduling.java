package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/** How Linux's scheduler treats the calling thread. */
public final class Scheduling {
  /** The calling thread, where an id is asked for. */
  private static final int SELF = 0;

  private static final int PRIO_PROCESS = 0;
  private static final int PR_SET_TIMERSLACK = 29;

  private static final int SCHED_ATTR_BYTES = 48;
  private static final int SCHED_FLAG_KEEP_POLICY = 8;
  private static final long SHORTEST_SLICE_NS = 100_000;

  /** getpriority(2) returns this minus the nice value, so that its result is never negative. */
  private static final int NICE_BIAS = 20;

  private Scheduling() {}

  /**
   * Makes the calling thread's sleeps end on time. Otherwise Linux adds up to 50 µs to each, and
   * lets the running thread finish its time slice unless the waking thread has a shorter one.
   * Before Linux 6.12 the slice is ignored.
   */
  public static void minimizeWakeUpLatency() {
    Syscall.PRCTL.call(PR_SET_TIMERSLACK, 1);
    try (Arena arena = Arena.ofConfined()) {
      // struct sched_attr { u32 size, policy; u64 flags; s32 nice; u32 priority; u64 runtime; ... }
      MemorySegment attributes = arena.allocate(SCHED_ATTR_BYTES, Long.BYTES);
      attributes.set(JAVA_INT, 0, SCHED_ATTR_BYTES);
      attributes.set(JAVA_LONG, 8, SCHED_FLAG_KEEP_POLICY);
      attributes.set(JAVA_INT, 16, NICE_BIAS - (int) Syscall.GETPRIORITY.call(PRIO_PROCESS, SELF));
      attributes.set(JAVA_LONG, 24, SHORTEST_SLICE_NS);
      Syscall.SCHED_SETATTR.call(SELF, attributes.address(), 0);
    }
  }
}
