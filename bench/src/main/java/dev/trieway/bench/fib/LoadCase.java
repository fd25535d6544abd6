package dev.trieway.bench.fib;

import dev.trieway.bench.fib.jmh.Loads;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Case;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Pace;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Unavailable;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** The time to load the full table, at once and one by one, and the memory that it then takes. */
public record LoadCase(BenchSession session) {
  private static final int MOST_ROUNDS = 3;
  private static final int TRIE_BYTES = 1;
  private static final int ALL_BYTES = 2;

  /** The names of the variants of {@link Loads}. */
  private static final List<String> VARIANTS = List.of("at once", "one by one");

  public Case.Body of(Family family) {
    return (scope, result) -> run(session.table(family), scope, result);
  }

  private void run(RouteArray table, Scope scope, Result result) throws IOException {
    Pace pace = session.pace().atMost(MOST_ROUNDS);
    FibWorkload workload = FibWorkload.checkedOnly(scope, table, new RouteArray(table.family()));
    int iterations = 1 + VARIANTS.size() * pace.rounds();
    JmhFork fork =
        scope.own(
            new JmhFork(
                new JmhFork.Plan(Loads.class, JmhFork.FLAGS, iterations, pace.turn()), workload));
    fork.turn(Loads.UNSCORED);
    List<Contender> sides = new ArrayList<>();
    for (int variant = 0; variant < VARIANTS.size(); variant++) {
      sides.add(fork.contender("Trieway, " + VARIANTS.get(variant), variant));
    }
    AnswerChecker checker = new AnswerChecker(workload, result);
    try (Scope once = scope.inner()) {
      checker.check("DPDK", new Dpdk(session, once, workload, result).answers(false));
      sides.add(new Contender("DPDK", () -> loadIntoDpdk(workload, scope, result)));
    } catch (Unavailable e) {
      e.report(result);
    }
    Rounds rounds = pace.alternate(sides);
    result.figure("Time to load", "s", rounds.all());
    Target limit = Target.atMost(table.family() == Family.IPV4 ? 8 : 64);
    for (int variant = 0; variant < VARIANTS.size(); variant++) {
      Contender side = sides.get(variant);
      checker.check(side.name(), fork.answers(variant));
      Samples trie = rounds.of(side, TRIE_BYTES).times(1.0 / table.size());
      Samples all = rounds.of(side, ALL_BYTES).times(1.0 / table.size());
      String loaded = ", loaded " + VARIANTS.get(variant);
      result.score(trie.named("Trie" + loaded), "bytes a prefix", limit);
      result.score(all.named("All allocated" + loaded), "bytes a prefix", null);
    }
    checker.conclude();
  }

  private double[] loadIntoDpdk(FibWorkload workload, Scope outer, Result result)
      throws IOException {
    try (Scope scope = outer.inner()) {
      return new double[] {new Dpdk(session, scope, workload, result).loadSeconds()};
    }
  }
}
