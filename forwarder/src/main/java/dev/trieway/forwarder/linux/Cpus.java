package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.util.stream.Collectors.joining;

import java.io.File;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.BitSet;
import java.util.List;
import java.util.stream.Stream;

/** Which CPUs this process's threads run on. */
public final class Cpus {
  private static final int MAX_CPUS = 8192;
  private static final int SELF = 0;

  private Cpus() {}

  /** Keeps the calling thread, and threads that it starts later, on one CPU. */
  public static void pin(int cpu) throws LinuxException {
    confine(SELF, List.of(cpu));
  }

  /** Keeps HotSpot's compilers on some CPUs. They start any further ones, which inherit that. */
  public static void confineCompilers(List<Integer> cpus) throws LinuxException {
    for (int thread : compilerThreads()) {
      confine(thread, cpus);
    }
  }

  /** {@return the ids of HotSpot's C1 and C2 threads} There are none without {@code /proc}. */
  static List<Integer> compilerThreads() {
    return Stream.ofNullable(new File("/proc/self/task").list())
        .flatMap(Stream::of)
        .filter(Cpus::isCompiler)
        .map(Integer::valueOf)
        .toList();
  }

  /** {@return whether one of HotSpot's compilers has work} Java has no interface that says so. */
  public static boolean isCompiling() {
    return compilerThreads().stream().anyMatch(id -> read(id + "/stat").contains(") R "));
  }

  private static boolean isCompiler(String thread) {
    // Linux keeps the first 15 characters of a thread's name.
    return read(thread + "/comm").endsWith(" CompilerThre\n");
  }

  private static String read(String fileOfThread) {
    try {
      return Files.readString(Path.of("/proc/self/task", fileOfThread));
    } catch (IOException threadHasEnded) {
      return "";
    }
  }

  private static void confine(int thread, List<Integer> cpus) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment mask = arena.allocate(JAVA_LONG, MAX_CPUS / Long.SIZE);
      BitSet set = new BitSet();
      cpus.stream().filter(cpu -> cpu >= 0 && cpu < MAX_CPUS).forEach(set::set);
      mask.copyFrom(MemorySegment.ofArray(set.toLongArray()));
      long result = Syscall.SCHED_SETAFFINITY.call(thread, mask.byteSize(), mask.address());
      if (result != -Errno.ESRCH) { // An idle compiler may have ended.
        Errno.check(
            result, "run on CPU " + cpus.stream().map(String::valueOf).collect(joining(",")));
      }
    }
  }

  /** One more than the highest number that a CPU of this machine can have. */
  public static int possible() throws IOException {
    return pastHighest("possible");
  }

  /** One more than the highest number of a CPU that runs. */
  public static int online() throws IOException {
    return pastHighest("online");
  }

  private static int pastHighest(String list) throws IOException {
    String[] numbers =
        Files.readString(Path.of("/sys/devices/system/cpu", list)).strip().split("[-,]", -1);
    return Integer.parseInt(numbers[numbers.length - 1]) + 1;
  }

  /** The CPUs that the calling thread may run on, in rising order. */
  public static List<Integer> allowed() throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment mask = arena.allocate(JAVA_LONG, MAX_CPUS / Long.SIZE);
      long result = Syscall.SCHED_GETAFFINITY.call(SELF, mask.byteSize(), mask.address());
      Errno.check(result, "read the CPU affinity");
      return BitSet.valueOf(mask.toArray(JAVA_LONG)).stream().boxed().toList();
    }
  }
}
