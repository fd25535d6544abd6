package dev.trieway.control.base;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class ControlLoopTest {
  private final List<Throwable> errors = new CopyOnWriteArrayList<>();
  private final ControlLoop loop = ControlLoop.start(System::nanoTime, errors::add);

  @AfterEach
  void stop() {
    loop.close();
  }

  @Test
  void aFastSubmitterIsSlowedAndItsTasksRunInOrder() {
    List<Integer> seen = new ArrayList<>();
    for (int i = 0; i < 20 * ControlLoop.CAPACITY; i++) {
      int number = i;
      loop.execute(() -> seen.add(number));
    }
    assertThat(loop.call(() -> List.copyOf(seen))).hasSize(20 * ControlLoop.CAPACITY).isSorted();
  }

  @Test
  void aFullRingRefusesThoseWhoCannotWait() {
    loop.await(() -> {
      for (int i = 0; i < ControlLoop.CAPACITY; i++) {
        assertThat(loop.submit(() -> 1)).isNotDone();
      }
      assertThat(loop.submit(() -> 1)).isCompletedExceptionally();
    });
  }

  @Test
  void failuresReachTheirOwnerAndTheLoopGoesOn() throws Exception {
    assertThatThrownBy(() -> loop.call(() -> Integer.parseInt("x")))
        .isInstanceOf(NumberFormatException.class);
    CountDownLatch ticks = new CountDownLatch(3);
    loop.every(
        Duration.ofMillis(1),
        () -> {
          ticks.countDown();
          throw new IllegalStateException("tick");
        });
    assertThat(ticks.await(30, SECONDS)).isTrue();
    assertThat(errors).first().isInstanceOf(IllegalStateException.class);
  }

  @Test
  void aCancelledTimerNeverRuns() throws Exception {
    AtomicInteger runs = new AtomicInteger();
    CountDownLatch later = new CountDownLatch(1);
    loop.await(() -> {
      loop.after(Duration.ofMillis(1), runs::incrementAndGet).cancel();
      loop.after(Duration.ofMillis(5), later::countDown);
    });
    assertThat(later.await(30, SECONDS)).isTrue();
    assertThat(runs).hasValue(0);
  }

  @Test
  void tasksRunBetweenTheSlicesOfAJob() throws Exception {
    AtomicInteger flag = new AtomicInteger();
    CompletableFuture<Boolean> job = loop.inSlices(() -> flag.get() == 1);
    loop.await(() -> flag.set(1));
    assertThat(job.get(30, SECONDS)).isTrue();
  }

  @Test
  void nothingIsLeftWaitingAfterClose() {
    CompletableFuture<Boolean> endless = loop.inSlices(() -> false);
    loop.close();
    assertThat(endless).isCompletedExceptionally();
    assertThatThrownBy(() -> loop.call(() -> 1)).isInstanceOf(RejectedExecutionException.class);
  }
}
