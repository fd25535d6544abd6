package dev.trieway.forwarder.linux;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class DescriptorTest {
  private static final Duration PATIENCE = Duration.ofSeconds(30);
  private static final int ROUNDS = 20_000;

  @Test
  void inputThatComesAsAWaitBeginsIsNoTimeout() throws Exception {
    AtomicInteger begun = new AtomicInteger();
    try (EventFd bell = EventFd.create()) {
      Thread ringer = Thread.ofPlatform().start(() -> ringOnceARound(bell, begun));
      try {
        for (int round = 1; round <= ROUNDS; round++) {
          begun.set(round);
          assertThat(bell.awaitReadable(PATIENCE)).as("round %d", round).isTrue();
          bell.clear();
        }
      } finally {
        begun.set(ROUNDS);
        ringer.join();
      }
    }
  }

  @Test
  void aStopSignalEndsTheWaitWithoutInput() throws LinuxException {
    try (EventFd bell = EventFd.create();
        EventFd stop = EventFd.create()) {
      stop.signal();
      assertThat(bell.awaitReadable(PATIENCE, stop)).isFalse();
      bell.signal();
      assertThat(bell.awaitReadable(PATIENCE, stop)).isTrue();
    }
  }

  /** The delay varies, so that some rings fall inside the kernel's look at the descriptors. */
  private static void ringOnceARound(EventFd bell, AtomicInteger begun) {
    for (int round = 1; round <= ROUNDS; round++) {
      while (begun.get() < round) {
        Thread.yield();
      }
      for (int delay = round % 32; delay > 0; delay--) {
        Thread.onSpinWait();
      }
      bell.signal();
    }
  }
}
