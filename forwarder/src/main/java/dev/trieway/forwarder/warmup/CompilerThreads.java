package dev.trieway.forwarder.warmup;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.File;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;

/** Asks Linux what HotSpot's optimizing compiler is doing. Java has no interface that says. */
final class CompilerThreads {
  private CompilerThreads() {}

  /** {@return whether a C2 thread runs, or waits for a CPU} False where that cannot be known. */
  static boolean areBusy() {
    File[] tasks = new File("/proc/self/task").listFiles();
    for (int i = 0; tasks != null && i < tasks.length; i++) {
      if (isBusyCompiler(tasks[i])) {
        return true;
      }
    }
    return false;
  }

  /** {@code stat} starts with the id, the first 15 characters of the name, and the state. */
  private static boolean isBusyCompiler(File task) {
    try (InputStream stat = new FileInputStream(new File(task, "stat"))) {
      return new String(stat.readNBytes(32), ISO_8859_1).contains("(C2 CompilerThre) R");
    } catch (IOException threadHasEnded) {
      return false;
    }
  }
}
