package dev.trieway.bench.router;

import com.sun.management.ThreadMXBean;
import dev.trieway.control.Main;
import java.lang.management.ManagementFactory;

/** {@code trieway}, which also answers each line of input with its workers' allocated bytes. */
public final class MeteredMain {
  static final String REPLY = "allocated ";

  private static final String WORKER_NAME = "trieway-worker-";

  private MeteredMain() {}

  public static void main(String[] args) {
    Thread.ofPlatform().daemon().start(MeteredMain::answer);
    Main.main(args);
  }

  private static void answer() {
    ThreadMXBean threads = ManagementFactory.getPlatformMXBean(ThreadMXBean.class);
    while (IO.readln() != null) {
      long bytes =
          Thread.getAllStackTraces().keySet().stream()
              .filter(thread -> thread.getName().contains(WORKER_NAME))
              .mapToLong(thread -> threads.getThreadAllocatedBytes(thread.threadId()))
              .reduce(Long::sum)
              .orElse(-1);
      IO.println(REPLY + bytes);
    }
  }
}
