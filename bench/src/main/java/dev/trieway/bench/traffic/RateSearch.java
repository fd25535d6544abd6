package dev.trieway.bench.traffic;

import java.io.IOException;

/**
 * RFC 2544's throughput (section 26.1): the highest offered rate at which no frame is lost, found
 * by halving.
 */
public final class RateSearch {
  private static final int MOST_TRIALS = 9;
  private static final double PRECISION = 0.04;

  /** Offers traffic at so many packets a second. */
  @FunctionalInterface
  public interface Trials {
    Trial at(double perSecond) throws IOException;
  }

  /**
   * The end of a search.
   *
   * @param mpps the rate of the best trial that passed, or 0 if none did
   * @param generatorLimited whether the next higher rate failed only by the generator's slowness
   */
  public record Found(double mpps, boolean generatorLimited) {}

  private RateSearch() {}

  /** Searches below a rate that is known to be the most that can pass. */
  public static Found below(double ceiling, double lossPercent, Trials trials) throws IOException {
    double passed = 0;
    double failed = ceiling;
    double best = 0;
    boolean generatorLimited = false;
    for (int i = 0; i < MOST_TRIALS && failed - passed > PRECISION * failed; i++) {
      double rate = i == 0 ? ceiling : (passed + failed) / 2;
      Trial trial = trials.at(rate);
      boolean lossless = trial.lost() <= trial.expected() * lossPercent / 100;
      if (lossless) {
        best = Math.max(best, trial.mpps());
      }
      if (lossless && !trial.generatorLimited()) {
        passed = rate;
      } else {
        failed = rate;
        generatorLimited = lossless;
      }
    }
    return new Found(best, generatorLimited);
  }
}
