package dev.trieway.forwarder.lab;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;

/** Bounds a loop that waits for something: {@code while (!done()) deadline.pause("why");}. */
public final class Deadline {
  private static final Duration PAUSE = Duration.ofMillis(10);

  private final Duration timeout;
  private final long startNs = System.nanoTime();

  private Deadline(Duration timeout) {
    this.timeout = timeout;
  }

  public static Deadline after(Duration timeout) {
    return new Deadline(timeout);
  }

  public boolean hasPassed() {
    return System.nanoTime() - startNs > timeout.toNanos();
  }

  /** Sleeps briefly, or throws with this message once the time is up. */
  public void pause(String failure) throws IOException {
    if (hasPassed()) {
      throw new IOException("after " + timeout.toMillis() + " ms, " + failure);
    }
    try {
      Thread.sleep(PAUSE);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("interrupted: " + failure);
    }
  }
}
