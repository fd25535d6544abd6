package dev.trieway.bench.traffic;

import org.jspecify.annotations.Nullable;

/**
 * The result of one period of traffic.
 *
 * @param expected the packets offered that should have come back
 * @param seconds from the first packet sent to the last
 * @param generatorLimited whether the generator, not the side under test, set the rate
 */
public record Trial(long expected, double seconds, boolean generatorLimited, Arrivals arrivals) {
  /**
   * What the checker saw. Times are those of {@link System#nanoTime}, or 0 if nothing came.
   *
   * @param received the frames that were right
   */
  public record Arrivals(
      long received,
      long wrong,
      @Nullable String firstFault,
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
}
