package dev.trieway.bench.fib;

import dev.trieway.bench.fib.jmh.AgedLookups;
import dev.trieway.bench.fib.jmh.BatchLookups;
import dev.trieway.bench.fib.jmh.ChurnedLookups;
import dev.trieway.bench.fib.jmh.Trie;
import dev.trieway.bench.fib.jmh.Updates;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.table.Changes;
import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.Routes;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Changes to the full table, and lookups among them. */
record UpdateCases(Session session, Workloads workloads) {
  /** The share of the set rate that the writer must keep for the lookups to count. */
  private static final double RATE_TOLERANCE = 0.95;

  /** Changes one by one, against DPDK. */
  void updates(Routes table, Routes changes, @Nullable Target target, Scope scope, Result result)
      throws IOException {
    Match match = new Match(session, scope, workloads.checkedOnly(scope, table, changes), result);
    Contender ours = match.enterOurs("Trieway", Updates.class, Fork.FLAGS, 1.3);
    Optional<Dpdk> dpdk = match.dpdk();
    Optional<Contender> peer =
        dpdk.map(fib -> match.enter(fib.changes(), () -> fib.answers(false)));
    Rounds rounds = match.play("Changes");
    if (peer.isPresent()) {
      boolean counts = dpdk.orElseThrow().atItsBest();
      result.ratio(rounds.of(ours), rounds.of(peer.get()), counts ? target : null);
    }
  }

  /** Routed lookups while another thread changes the table, against the same without it. */
  void churn(Routes table, Routes changes, Scope scope, Result result) throws IOException {
    Workload workload = workloads.timedLookups(scope, table, changes, Keys.Kind.ROUTED);
    Match match = new Match(session, scope, workload, result);
    Fork fork = match.fork(ChurnedLookups.class, Fork.FLAGS, "", 2);
    Contender churned = fork.contender("Trieway, with updates", ChurnedLookups.CHURNED);
    Contender quiet = fork.contender("Trieway, quiet", ChurnedLookups.QUIET);
    match.enter(churned, () -> fork.answers(0));
    match.enter(quiet, () -> fork.answers(0));
    Rounds rounds = match.play("Lookups");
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
  }

  private static long sum(Samples counts) {
    return counts.values().stream().mapToLong(Double::longValue).sum();
  }

  /** A table that has been through two million changes, against a fresh build of it. */
  void aged(Routes table, Routes changes, Scope scope, Result result) throws IOException {
    Workload workload = workloads.timedLookups(scope, table, changes, Keys.Kind.ROUTED);
    Match match = new Match(session, scope, workload, result);
    Fork fork = match.fork(AgedLookups.class, Fork.FLAGS, " ", 2);
    Contender aged = fork.contender("Trieway, after the changes", AgedLookups.AGED);
    Contender fresh = fork.contender("Trieway, built afresh", AgedLookups.FRESH);
    match.enter(aged, () -> fork.answers(AgedLookups.AGED));
    match.enter(fresh, () -> fork.answers(AgedLookups.FRESH));
    Rounds rounds = match.play("Lookups");
    result.ratio(rounds.of(aged), rounds.of(fresh), null);
    result.ratio(
        rounds.of(aged, 1).named("Trie bytes after the changes"),
        rounds.of(fresh, 1).named("built afresh"),
        Target.atMost(1.5));
  }

  /** Lookups, size and changes for each pair of thresholds, written INFLATE/HALVE. */
  void sweep(Routes table, List<String> thresholds, Scope scope, Result result) throws IOException {
    Workload lookups = workloads.timedLookups(scope, table, Keys.Kind.ROUTED);
    Rounds rounds = sweep(BatchLookups.class, lookups, thresholds, scope, result, "Routed lookups");
    List<Samples> sizes =
        rounds.all(1).stream().map(bytes -> bytes.times(1.0 / table.size())).toList();
    result.figure("Trie", "bytes a prefix", sizes);
    Workload changes = workloads.checkedOnly(scope, table, Changes.deleteAndReAdd(table));
    sweep(Updates.class, changes, thresholds, scope, result, "Changes");
  }

  private Rounds sweep(
      Class<? extends Trie> benchmark,
      Workload workload,
      List<String> thresholds,
      Scope scope,
      Result result,
      String what)
      throws IOException {
    Match match = new Match(session, scope, workload, result);
    Fork fork = match.fork(benchmark, Fork.FLAGS, String.join(" ", thresholds), thresholds.size());
    for (String pair : thresholds) {
      int variant = thresholds.indexOf(pair);
      String name = "Trieway, inflate " + pair.replace("/", ", halve ");
      match.enter(fork.contender(name, variant), () -> fork.answers(variant));
    }
    return match.play(what);
  }
}
