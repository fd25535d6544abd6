package dev.trieway.bench.forward;

import dev.trieway.bench.report.Numbers;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Pace;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.traffic.Generator;
import dev.trieway.bench.traffic.TrafficPattern;
import dev.trieway.bench.traffic.Trial;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Measures forwarders under all the traffic that they can carry. A turn returns millions of packets
 * a second, then 1 if the generator was the limit, then the packets lost per million.
 */
final class ForwardingRace {

  private ForwardingRace() {}

  static Contender saturating(Generator generator, TrafficPattern traffic, Duration turn) {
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
   * Races the first contender against the others, and returns its rate.
   *
   * @param target for the ratio to the second
   */
  static Samples run(List<Contender> contenders, @Nullable Target target, Pace pace, Result result)
      throws IOException {
    Rounds rounds = pace.afterWarmUp(2, contenders);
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

  /** Reports what the router's forwarding threads allocate on the heap, by the JVM's own count. */
  static void allocation(
      RunningRouter router, Generator generator, TrafficPattern traffic, Pace pace, Result result)
      throws IOException {
    Contender metered =
        new Contender(
            "Allocated",
            () -> {
              long before = router.allocatedBytes();
              long packets = generator.saturate(traffic, pace.turn()).arrivals().received();
              if (packets == 0) {
                throw new IOException("the router forwarded nothing in a round");
              }
              return new double[] {(double) (router.allocatedBytes() - before) / packets};
            });
    router.awaitIdle();
    // No object is under 16 bytes, so the target is less than one object in a thousand packets.
    result.score(
        pace.afterWarmUp(2, List.of(metered)).of(metered), "bytes a packet", Target.atMost(0.01));
  }
}
