package dev.trieway.bench.run;

import java.io.InterruptedIOException;
import java.time.Duration;

/** Waiting while something else is measured. */
public final class Sleep {
  private Sleep() {}

  /**
   * Lasts the whole time. Parking does not: a wait for a {@link Child} can leave the thread a
   * permit, which ends its next park at once.
   */
  public static void through(Duration time) throws InterruptedIOException {
    try {
      Thread.sleep(time);
    } catch (InterruptedException e) {
      throw Child.interrupted();
    }
  }
}
