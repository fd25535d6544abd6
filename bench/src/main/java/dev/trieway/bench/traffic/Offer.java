package dev.trieway.bench.traffic;

import java.io.IOException;
import java.time.Duration;

/**
 * Traffic at a fixed rate.
 *
 * @param timed whether to record latencies, which slows the sink
 */
public record Offer(double perSecond, Duration duration, boolean timed, Sideline sideline) {
  /** Brief work that the generator's thread does between batches, since it has no CPU to spare. */
  @FunctionalInterface
  public interface Sideline {
    Sideline NONE = _ -> {};

    void tick(long nowNs) throws IOException;
  }

  public static Offer timed(double perSecond, Duration duration) {
    return new Offer(perSecond, duration, true, Sideline.NONE);
  }

  public Offer with(Sideline other) {
    return new Offer(perSecond, duration, timed, other);
  }
}
