package dev.trieway.control.host.interfaces;

import java.time.Duration;

/**
 * Limits expensive work, such as a dump, to a small share of the time, however fast notifications
 * come.
 */
public final class Throttle {
  private static final int PAUSE_PER_WORK = 20;
  private static final Duration LONGEST_PAUSE = Duration.ofSeconds(1);

  private volatile long dueNs = System.nanoTime();

  /** Records that work which began at this time has just ended. */
  public void doneSince(long startNs) {
    long nowNs = System.nanoTime();
    dueNs = nowNs + Math.min(LONGEST_PAUSE.toNanos(), PAUSE_PER_WORK * (nowNs - startNs));
  }

  /** {@return how long the work must still wait} */
  public Duration remaining() {
    return Duration.ofNanos(Math.max(0, dueNs - System.nanoTime()));
  }

  public boolean isDue() {
    return remaining().isZero();
  }
}
