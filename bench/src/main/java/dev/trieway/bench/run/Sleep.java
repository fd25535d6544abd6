package dev.trieway.bench.run;

import java.io.InterruptedIOException;
import java.time.Duration;

/** Waiting while something else is measured. */
public final class Sleep {
  private Sleep() {}

  /** Sleeps for the whole time, unlike {@code parkNanos}, which may return early. */
  public static void through(Duration time) throws InterruptedIOException {
    try {
      Thread.sleep(time);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("interrupted");
    }
  }
}
