package dev.trieway.forwarder.loop;

/** A token bucket, kept as the time at which it would be full again. */
final class RateLimiter {
  private final boolean closed;
  private final long intervalNs;
  private final long burstNs;
  private long fullAtNs = System.nanoTime();

  /** Makes a full bucket of {@code burst} tokens. At a rate of 0 it allows nothing. */
  RateLimiter(double perSecond, int burst) {
    closed = perSecond <= 0;
    intervalNs = closed ? 0 : (long) (1e9 / perSecond);
    burstNs = intervalNs * (burst - 1);
  }

  boolean allows(long nowNs) {
    long owedNs = Math.max(0, fullAtNs - nowNs);
    if (owedNs > burstNs || closed) {
      return false;
    }
    fullAtNs = nowNs + owedNs + intervalNs;
    return true;
  }
}
