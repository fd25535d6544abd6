package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.BitSet;
import java.util.List;

/** Which CPUs the calling thread runs on. */
public final class Cpus {
  private static final int MAX_CPUS = 8192;

  private Cpus() {}

  /** Keeps the calling thread, and threads that it starts later, on one CPU. */
  public static void pin(int cpu) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment mask = arena.allocate(JAVA_LONG, MAX_CPUS / Long.SIZE);
      if (cpu >= 0 && cpu < MAX_CPUS) {
        mask.setAtIndex(JAVA_LONG, cpu / Long.SIZE, 1L << (cpu % Long.SIZE));
      }
      long result = Syscall.SCHED_SETAFFINITY.call(0, mask.byteSize(), mask.address());
      Errno.check(result, "run on CPU " + cpu);
    }
  }

  /** The CPUs that the calling thread may run on, in rising order. */
  public static List<Integer> allowed() throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment mask = arena.allocate(JAVA_LONG, MAX_CPUS / Long.SIZE);
      long result = Syscall.SCHED_GETAFFINITY.call(0, mask.byteSize(), mask.address());
      Errno.check(result, "read the CPU affinity");
      return BitSet.valueOf(mask.toArray(JAVA_LONG)).stream().boxed().toList();
    }
  }
}
