package dev.trieway.bench.run;

import java.io.IOException;
import java.time.Duration;
import java.util.List;

/**
 * How long a case measures.
 *
 * @param turn the time that a contender gets in each round
 */
public record Pace(int rounds, Duration turn, Progress progress) {
  public Rounds alternate(List<Contender> contenders) throws IOException {
    return Rounds.alternate(contenders, rounds, progress);
  }

  /** The same, after some rounds whose scores are discarded. */
  public Rounds afterWarmUp(int warmUpRounds, List<Contender> contenders) throws IOException {
    Rounds.alternate(contenders, warmUpRounds, progress);
    return alternate(contenders);
  }

  /** Limits the number of rounds, for work whose turns take many seconds. */
  public Pace atMost(int limit) {
    return new Pace(Math.min(rounds, limit), turn, progress);
  }
}
