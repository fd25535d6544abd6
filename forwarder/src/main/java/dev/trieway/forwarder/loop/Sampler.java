package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.observe.Tap;
import java.util.SplittableRandom;

/**
 * Chooses packets at random for the sampling taps. It generates the gap to the next sample, so a
 * packet that is not chosen costs nothing.
 */
final class Sampler {
  private final SplittableRandom random = new SplittableRandom();

  /** The fraction of packets to sample, out of {@link Tap#SAMPLE_KEYS}. */
  private long threshold;

  private long gap = Long.MAX_VALUE;

  /** Takes the greatest {@link Tap#sampleThreshold} of the taps, or 0 for no samples. */
  void setRate(long sampleThreshold) {
    if (sampleThreshold != threshold) {
      threshold = sampleThreshold;
      gap = threshold == 0 ? Long.MAX_VALUE : nextGap();
    }
  }

  /** {@return a bit for each of the next packets that is chosen} */
  long choose(int packets) {
    long chosen = 0;
    for (; gap < packets; gap += 1 + nextGap()) {
      chosen |= 1L << gap;
    }
    gap -= packets;
    return chosen;
  }

  /**
   * {@return a random sample key for a chosen packet} It decides which of the taps take the packet.
   */
  long nextSampleKey() {
    return threshold == 0 ? Tap.NOT_SAMPLED : random.nextLong(threshold);
  }

  /** The geometric distribution. */
  private long nextGap() {
    return (long)
        (Math.log1p(-random.nextDouble()) / Math.log1p(-(double) threshold / Tap.SAMPLE_KEYS));
  }
}
