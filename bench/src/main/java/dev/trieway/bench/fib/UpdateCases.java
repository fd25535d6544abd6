package dev.trieway.bench.fib;

import dev.trieway.bench.fib.jmh.ChurnedLookups;
import dev.trieway.bench.fib.jmh.Updates;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Case;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Unavailable;
import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.RandomChanges;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.bench.table.Tables;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/**
 * Changes to the full table, and lookups during them.
 *
 * @param release the jar of an earlier library, to time as well
 */
public record UpdateCases(BenchSession session, int keyMegabytes, @Nullable Path release) {
  /** The share of the intended update rate that the writer must keep for the lookups to count. */
  private static final double RATE_TOLERANCE = 0.95;

  /** Deletes and re-adds random routes one by one, against DPDK. */
  public Case.Body random(Family family) {
    return (scope, result) ->
        againstDpdk(RandomChanges.deleteAndReAdd(session.table(family)), scope, result);
  }

  /** Applies the updates of an MRT file one by one, against DPDK. */
  public Case.Body real(Family family, @Nullable Path mrt) {
    return (scope, result) -> {
      if (mrt == null) {
        throw new Unavailable("real updates", "name an MRT file with --updates");
      }
      RouteArray changes = Tables.updates(mrt, family);
      if (changes.size() == 0) {
        throw new Unavailable("real updates", mrt.getFileName() + " has none for " + family);
      }
      againstDpdk(changes, scope, result);
    };
  }

  private void againstDpdk(RouteArray changes, Scope scope, Result result) throws IOException {
    FibWorkload workload = FibWorkload.checkedOnly(scope, session.table(changes.family()), changes);
    FibComparison comparison = new FibComparison(session, scope, workload, release, result);
    Contender ours = comparison.addOurs("Trieway", Updates.class, JmhFork.FLAGS);
    Dpdk dpdk = comparison.dpdk();
    if (dpdk == null) {
      comparison.measure("Changes");
      return;
    }
    Contender peer = comparison.add(dpdk.changes(), () -> dpdk.answers(false));
    Rounds rounds = comparison.measure("Changes");
    boolean counts = changes.family() == Family.IPV4 && dpdk.hasHugePages();
    result.ratio(rounds.of(ours), rounds.of(peer), counts ? Target.atLeast(1) : null);
  }

  /** Routed lookups while another thread changes the table, against the same without changes. */
  public Case.Body churn(Family family) {
    return (scope, result) -> {
      RouteArray table = session.table(family);
      FibWorkload workload =
          FibWorkload.timed(
              scope, table, RandomChanges.deleteAndReAdd(table), Keys.Kind.ROUTED, keyMegabytes);
      FibComparison comparison = new FibComparison(session, scope, workload, null, result);
      JmhFork fork = comparison.fork(ChurnedLookups.class, JmhFork.FLAGS, 2);
      Contender churned = fork.contender("Trieway, with updates", ChurnedLookups.CHURNED);
      Contender quiet = fork.contender("Trieway, quiet", ChurnedLookups.QUIET);
      comparison.add(churned, () -> fork.answers(0));
      comparison.add(quiet, () -> fork.answers(0));
      Rounds rounds = comparison.measure("Lookups");
      Samples achieved = rounds.of(churned, 1).named("Updates achieved");
      result.ratio(rounds.of(churned), rounds.of(quiet), Target.atLeast(0.8));
      result.score(
          achieved, "a second", Target.atLeast(RATE_TOLERANCE * ChurnedLookups.UPDATES_PER_SECOND));
      long wrong = sum(rounds.of(churned, 3)) + sum(rounds.of(quiet, 3));
      if (wrong > 0) {
        result.fault("%,d answers were of no state that the table had".formatted(wrong));
      } else {
        result.note(
            "All %,d answers sampled during the changes were right."
                .formatted(sum(rounds.of(churned, 2))));
      }
    };
  }

  private static long sum(Samples counts) {
    return counts.values().stream().mapToLong(Double::longValue).sum();
  }
}
