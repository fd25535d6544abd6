package dev.trieway.bench.forward;

import dev.trieway.bench.report.Numbers;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Pace;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.traffic.Generator;
import dev.trieway.bench.traffic.Traffic;
import dev.trieway.bench.traffic.Trial;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Forwarders that take turns at all the traffic they can carry. A turn gives millions of packets a
 * second, then 1 if the generator was the limit, then the packets lost per million.
 */
final class Race {
  /** 64-byte frames on 10 Gb/s Ethernet. */
  static final double LINE_RATE_MPPS = 14.88;

  private Race() {}

  static Contender saturating(Generator generator, Traffic traffic, Duration turn) {
    return new Contender(
        generator.name(),
        () -> {
          Trial trial = generator.saturate(traffic, turn);
          return new double[] {
            trial.mpps(), trial.generatorLimited() ? 1 : 0, trial.lostPerMillion()
          };
        });
  }

  /**
   * Races the first contender against the others, and gives its rate.
   *
   * @param target for the ratio to the second
   */
  static Samples run(List<Contender> contenders, @Nullable Target target, Pace pace, Result result)
      throws IOException {
    Rounds.alternate(contenders, 2, pace.progress());
    Rounds rounds = pace.alternate(contenders);
    result.figure("Packets forwarded", "Mpps", rounds.all());
    for (Contender side : contenders) {
      if (rounds.of(side).min() == 0) {
        throw new IOException(side.name() + " forwarded nothing in a round");
      }
      if (rounds.of(side, 1).median() >= 0.5) {
        result.note(
            "The generator was the limit for " + side.name() + ", which may be faster than shown.");
      }
      double lost = rounds.of(side, 2).max();
      if (lost > 0) {
        result.note(
            "%s lost up to %s packets per million, which its rate leaves out."
                .formatted(side.name(), Numbers.format(lost)));
      }
    }
    Samples ours = rounds.of(contenders.getFirst());
    for (int peer = 1; peer < contenders.size(); peer++) {
      result.ratio(ours, rounds.of(contenders.get(peer)), peer == 1 ? target : null);
    }
    return ours;
  }
}
