package dev.trieway.bench.fib;

import dev.trieway.bench.fib.jmh.TurnBasedBenchmark;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Pace;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Unavailable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * One comparison of lookup tables. It starts the sides, warms them up, gives them turns, and checks
 * their answers.
 */
final class FibComparison {
  private static final int WARM_UP_MS = 600;
  private static final int MOST_WARM_UP_TURNS = 6;

  /** Returns a side's answers after its last turn. */
  @FunctionalInterface
  interface Answers {
    int[] get() throws IOException;
  }

  private final BenchSession session;
  private final Scope scope;
  private final FibWorkload workload;
  private final @Nullable Path release;
  private final Result result;
  private final Pace pace;
  private final int warmUpTurns;
  private final Map<Contender, Answers> sides = new LinkedHashMap<>();

  private final Map<Contender, Contender> releasedSides = new LinkedHashMap<>();

  FibComparison(
      BenchSession session,
      Scope scope,
      FibWorkload workload,
      @Nullable Path release,
      Result result) {
    this.session = session;
    this.scope = scope;
    this.workload = workload;
    this.release = release;
    this.result = result;
    pace = session.pace();
    warmUpTurns =
        Math.min(Math.ceilDiv(WARM_UP_MS, (int) pace.turn().toMillis()), MOST_WARM_UP_TURNS);
  }

  /** Starts a JVM that will serve this many sides. */
  JmhFork fork(Class<? extends TurnBasedBenchmark> benchmark, List<String> flags, int variants)
      throws IOException {
    pace.progress().detail("loading the table for " + benchmark.getSimpleName());
    int iterations = variants * (warmUpTurns + pace.rounds());
    JmhFork.Plan plan = new JmhFork.Plan(benchmark, flags, iterations, pace.turn());
    return scope.own(new JmhFork(plan, workload));
  }

  /** Adds a side that has a JVM to itself. */
  Contender add(String name, Class<? extends TurnBasedBenchmark> benchmark, List<String> flags)
      throws IOException {
    return add(name, fork(benchmark, flags, 1), 0);
  }

  Contender add(String name, JmhFork fork, int variant) {
    return add(fork.contender(name, variant), () -> fork.answers(variant));
  }

  Contender add(Contender contender, Answers answers) {
    sides.put(contender, answers);
    return contender;
  }

  /** Adds our side, and the same benchmark with the earlier release's jar if one was named. */
  Contender addOurs(String name, Class<? extends TurnBasedBenchmark> benchmark, List<String> flags)
      throws IOException {
    Contender ours = add(name, benchmark, flags);
    addRelease(ours, forkRelease(benchmark, flags, 1), 0);
    return ours;
  }

  /** Starts a JVM with the earlier release's jar, or returns null if none was named. */
  @Nullable JmhFork forkRelease(
      Class<? extends TurnBasedBenchmark> benchmark, List<String> flags, int variants)
      throws IOException {
    if (release == null) {
      return null;
    }
    List<String> withJar = new ArrayList<>(flags);
    withJar.add("-Xbootclasspath/a:" + release.toAbsolutePath());
    return fork(benchmark, withJar, variants);
  }

  void addRelease(Contender ours, @Nullable JmhFork released, int variant) {
    if (released != null) {
      releasedSides.put(ours, add(ours.name() + ", released", released, variant));
    }
  }

  /** Starts DPDK, or reports it as skipped and returns null. */
  @Nullable Dpdk dpdk() throws IOException {
    pace.progress().detail("loading the table into DPDK");
    try {
      return new Dpdk(session, scope, workload, result);
    } catch (Unavailable e) {
      e.report(result);
      return null;
    }
  }

  /** Runs the rounds, checks the answers, and reports the scores in millions a second. */
  Rounds measure(String what) throws IOException {
    Rounds rounds = pace.afterWarmUp(warmUpTurns, List.copyOf(sides.keySet()));
    pace.progress().detail("comparing the answers");
    AnswerChecker checker = new AnswerChecker(workload, result);
    for (Map.Entry<Contender, Answers> side : sides.entrySet()) {
      checker.check(side.getKey().name(), side.getValue().get());
    }
    checker.conclude();
    releasedSides.forEach(
        (ours, old) -> result.ratio(rounds.of(ours), rounds.of(old), Target.atLeast(0.97)));
    result.figure(what, "M/s", rounds.all().stream().map(rates -> rates.times(1e-6)).toList());
    return rounds;
  }
}
