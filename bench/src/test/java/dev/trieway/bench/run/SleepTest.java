package dev.trieway.bench.run;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;

class SleepTest {
  private static final Duration TURN = Duration.ofMillis(50);

  @Test
  void isNotCutShortByALeftoverPermit() throws InterruptedIOException {
    LockSupport.unpark(Thread.currentThread());
    long startNs = System.nanoTime();
    Sleep.through(TURN);
    assertThat(Duration.ofNanos(System.nanoTime() - startNs)).isGreaterThanOrEqualTo(TURN);
  }

  @Test
  void failsTheTurnWhenInterrupted() {
    Thread.currentThread().interrupt();
    assertThatThrownBy(() -> Sleep.through(TURN)).isInstanceOf(InterruptedIOException.class);
    assertThat(Thread.interrupted()).isTrue();
  }
}
