package dev.trieway.bench.traffic;

import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;

/**
 * What one spell of traffic showed.
 *
 * @param expected the packets offered that should have come back
 * @param seconds from the first packet sent to the last
 * @param generatorLimited whether the generator, not the thing under test, set the rate
 */
public record Trial(long expected, double seconds, boolean generatorLimited, Arrivals arrivals) {
  /**
   * What the sink saw. Times are those of {@link System#nanoTime}, or 0 if nothing came.
   *
   * @param received the frames that were right
   * @param latenciesNs empty unless the trial was timed
   */
  public record Arrivals(
      long received,
      long wrong,
      @Nullable String firstFault,
      Histogram latenciesNs,
      long lastOnPort0Ns,
      long firstOnPort1Ns) {}

  public long lost() {
    return expected - arrivals.received;
  }

  public double lostPerMillion() {
    return lost() * 1e6 / Math.max(1, expected);
  }

  /** Millions of packets a second that came back right. */
  public double mpps() {
    return arrivals.received / seconds / 1e6;
  }

  /** The latency at a percentile; 100 gives the worst. */
  public double latencyUs(double percentile) {
    return arrivals.latenciesNs.getValueAtPercentile(percentile) / 1e3;
  }
}
