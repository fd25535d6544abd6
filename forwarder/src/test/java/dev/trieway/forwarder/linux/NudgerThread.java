package dev.trieway.forwarder.linux;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.forwarder.lab.Deadline;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/** A nudger's thread, as Linux shows it. */
public final class NudgerThread {
  private static final Duration A_WHILE = Duration.ofMillis(50);

  private final Deadline deadline = Deadline.after(Duration.ofSeconds(20));
  private final int id;

  /** Watches the one that is not among those from before. */
  public NudgerThread(List<Integer> before) {
    id = all().stream().filter(each -> !before.contains(each)).findFirst().orElseThrow();
  }

  public static List<Integer> all() {
    return Scheduling.tasks().stream()
        .filter(task -> task.name().equals("trieway-nudger"))
        .map(Scheduling.Task::id)
        .toList();
  }

  public static void assumeRealTime() throws Exception {
    Process chrt = new ProcessBuilder("chrt", "--fifo", "1", "true").start();
    assumeTrue(chrt.waitFor() == 0, "needs the right to a real-time priority");
  }

  public long wakeUps() {
    return Long.parseLong(ThreadStatus.field(id, "voluntary_ctxt_switches"));
  }

  public void awaitWakeUps(int count) throws IOException {
    long before = wakeUps();
    while (wakeUps() < before + count) {
      deadline.pause("the nudger has not woken");
    }
  }

  /** Waits until it has slept through a while, and gives its wake-ups so far. */
  public long awaitRest() throws Exception {
    long before;
    do {
      deadline.pause("the nudger keeps waking");
      before = wakeUps();
    } while (!restsAt(before) || !ThreadStatus.field(id, "State").startsWith("S"));
    return before;
  }

  /** Whether its wake-ups stand at a number after a while. */
  public boolean restsAt(long count) throws InterruptedException {
    Thread.sleep(A_WHILE);
    return wakeUps() == count;
  }

  public void awaitEnd() throws IOException {
    while (all().contains(id)) {
      deadline.pause("the nudger's thread is still there");
    }
  }

  public static long timers() throws IOException {
    return Files.readAllLines(Path.of("/proc/self/timers")).stream()
        .filter(line -> line.startsWith("ID:"))
        .count();
  }
}
