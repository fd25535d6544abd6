package dev.trieway.bench.control;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Score;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Pace;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.table.Routes;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.io.Writer;
import java.nio.file.Path;
import java.util.List;
import java.util.SplittableRandom;

/** A router's start with scattered host routes, and with ten times as many. */
final class GrowthCase {
  private static final int MOST_ROUNDS = 3;

  /** It spreads the addresses evenly, which leaves a trie the least to share. */
  private static final int GOLDEN_RATIO = 0x9e3779b1;

  private GrowthCase() {}

  static void run(Pace pace, Family family, int few, Scope scope, Result result)
      throws IOException {
    Contender small = starting(family, few, scope);
    Contender large = starting(family, 10 * few, scope);
    RunningRouter.prepare();
    Rounds rounds = pace.atMost(MOST_ROUNDS).alternate(List.of(small, large));
    result.figure("Time until ready", "s", rounds.all());
    result.figure("Peak resident", "MB", rounds.all(1));
    result.score(
        rounds.of(large).over(rounds.of(small)).named("Growth of time"),
        Score.TIMES,
        Target.atMost(12));
    result.score(
        rounds.of(large, 1).over(rounds.of(small, 1)).named("Growth of memory"),
        Score.TIMES,
        Target.atMost(12));
    result.score(
        rounds.of(large, 1).over(rounds.of(large, 2)).named("Peak over memory at rest"),
        Score.TIMES,
        Target.atMost(1.5));
  }

  /** A turn gives the seconds to {@code ready}, the peak memory, and the memory at rest. */
  private static Contender starting(Family family, int count, Scope scope) throws IOException {
    Path file = scope.folder().resolve("hosts.gz");
    SplittableRandom random = new SplittableRandom(count);
    try (Writer out = RouterConfig.gzip(file)) {
      for (int i = 0; i < count; i++) {
        Address host =
            family == Family.IPV4
                ? Address.ipv4(i * GOLDEN_RATIO)
                : Address.ipv6(1L << 61 | random.nextLong() >>> 3, random.nextLong());
        out.write(
            Prefix.host(host)
                + " via "
                + Addresses.gateway(family, 0, random.nextInt(Routes.NEXT_HOPS))
                + "\n");
      }
    }
    RouterConfig config = TableCases.withUdpPort(new RouterConfig(scope.folder()).routeFile(file));
    return new Contender(
        "Trieway, %,d routes".formatted(count),
        () -> {
          try (Scope turn = scope.inner()) {
            RunningRouter router = turn.own(RunningRouter.start(List.of(), config));
            router.awaitRoutes("config", count);
            router.awaitRest();
            return new double[] {
              router.secondsToReady(), router.peakResidentMegabytes(), router.residentMegabytes()
            };
          }
        });
  }
}
