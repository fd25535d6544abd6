package dev.trieway.forwarder;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.forwarder.linux.Cpus;
import dev.trieway.forwarder.linux.NudgerThread;
import dev.trieway.forwarder.nexthop.NextHopTable;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** A worker that shares the one CPU it may use. */
final class WorkerTest {
  private long timersBefore;
  private Worker worker;
  private NudgerThread nudger;

  @BeforeEach
  void countTimers() throws Exception {
    NudgerThread.assumeRealTime();
    timersBefore = NudgerThread.timers();
  }

  @AfterEach
  void theNudgerEndsWithTheWorker() throws IOException {
    if (worker != null) {
      worker.stop();
      nudger.awaitEnd();
      assertThat(NudgerThread.timers()).isEqualTo(timersBefore);
    }
  }

  @Test
  void itsNudgerWakesWhileItIsHeldUp() throws IOException {
    start(true);
    long before = nudger.wakeUps();
    // A task may still run in the cycle that enabled the nudger, before the timer is first set.
    TestRouter.await(
        "the nudger",
        () -> {
          worker.run(() -> LockSupport.parkNanos(10_000_000));
          return nudger.wakeUps() > before + 20;
        });
  }

  @Test
  void itsNudgerRestsWhileItSleeps() throws Exception {
    start(false);
    nudger.awaitRest();
  }

  private void start(boolean busyPoll) throws IOException {
    List<Integer> others = NudgerThread.all();
    var settings = new DataplaneSettings(1, List.of(Cpus.allowed().getLast()), busyPoll, 1);
    worker = new Worker(0, settings, true, new NextHopTable(1), new Events());
    worker.start();
    nudger = new NudgerThread(others);
    worker.enableNudger();
    assertThat(NudgerThread.timers()).isEqualTo(timersBefore + 1);
  }
}
