package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static org.assertj.core.api.Assertions.assertThat;

import java.lang.foreign.Arena;

/** What a faulty peer can do to an eventfd that it shares. */
public final class Doorbells {
  private static final int F_SETFL = 4;
  private static final long FULL = -2;

  private Doorbells() {}

  /** Makes the next signal block, on an eventfd that has had none. */
  public static void jam(EventFd doorbell) {
    try (Arena arena = Arena.ofConfined()) {
      assertThat(doorbell.fcntl(F_SETFL, 0)).isZero();
      long value = arena.allocateFrom(JAVA_LONG, FULL).address();
      assertThat(doorbell.write(value, Long.BYTES)).isEqualTo(Long.BYTES);
    }
  }
}
