package dev.trieway.forwarder.linux;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.forwarder.lab.Deadline;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

final class NudgerTest {
  private static final Duration A_WHILE = Duration.ofMillis(50);

  private final Deadline deadline = Deadline.after(Duration.ofSeconds(20));
  @AutoClose private Nudger nudger;
  private int thread;

  @BeforeEach
  void start() throws IOException {
    List<Integer> others = nudgers();
    nudger = new Nudger();
    thread = nudgers().stream().filter(id -> !others.contains(id)).findFirst().orElseThrow();
  }

  @Test
  void itWakesAgainAndAgainUntilItsOwnerPauses() throws Exception {
    assumeTrue(System.getProperty("user.name").equals("root"), "needs root");
    nudger.enable();
    for (int round = 0; round < 2; round++) {
      long before = sleeps();
      nudger.postpone(System.nanoTime());
      while (sleeps() < before + 20) {
        deadline.pause("the nudger has not woken");
      }
      nudger.pause();
      long settled = settledSleeps();
      Thread.sleep(A_WHILE);
      assertThat(sleeps()).isEqualTo(settled);
    }
  }

  @Test
  void itSleepsUntilItIsEnabled() throws Exception {
    long settled = settledSleeps();
    nudger.postpone(System.nanoTime());
    Thread.sleep(A_WHILE);
    assertThat(sleeps()).isEqualTo(settled);
  }

  @Test
  void itsThreadEndsWithIt() throws IOException {
    nudger.enable();
    nudger.postpone(System.nanoTime());
    nudger.close();
    nudger = new Nudger();
    while (nudgers().contains(thread)) {
      deadline.pause("the thread is still there");
    }
  }

  private long settledSleeps() throws Exception {
    long before;
    do {
      deadline.pause("the nudger keeps waking");
      before = sleeps();
      Thread.sleep(A_WHILE);
    } while (sleeps() != before || !ThreadStatus.field(thread, "State").startsWith("S"));
    return before;
  }

  private long sleeps() {
    return Long.parseLong(ThreadStatus.field(thread, "voluntary_ctxt_switches"));
  }

  private static List<Integer> nudgers() {
    return Scheduling.tasks().stream()
        .filter(task -> task.name().equals("trieway-nudger"))
        .map(Scheduling.Task::id)
        .toList();
  }
}
