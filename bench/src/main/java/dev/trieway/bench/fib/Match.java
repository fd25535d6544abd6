package dev.trieway.bench.fib;

import dev.trieway.bench.fib.jmh.Turns;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Pace;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.run.Unavailable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The sides of one timed case: starts them, warms them, alternates them, compares their answers.
 */
final class Match {
  private static final int WARM_UP_MS = 600;
  private static final int MOST_WARM_UP_TURNS = 6;

  /** Gives a side's answers after its last turn. */
  @FunctionalInterface
  interface Answers {
    int[] get() throws IOException;
  }

  private final Session session;
  private final Scope scope;
  private final Workload workload;
  private final Result result;
  private final Pace pace;
  private final int warmUpTurns;
  private final Map<Contender, Answers> sides = new LinkedHashMap<>();

  private final List<Consumer<Rounds>> ratios = new ArrayList<>();

  Match(Session session, Scope scope, Workload workload, Result result) {
    this.session = session;
    this.scope = scope;
    this.workload = workload;
    this.result = result;
    pace = session.pace();
    warmUpTurns =
        Math.min(Math.ceilDiv(WARM_UP_MS, (int) pace.turn().toMillis()), MOST_WARM_UP_TURNS);
  }

  /** Starts a JVM that will serve this many sides. */
  Fork fork(Class<? extends Turns> benchmark, List<String> flags, String thresholds, int variants)
      throws IOException {
    pace.progress().detail("loading the table for " + benchmark.getSimpleName());
    int iterations = variants * (warmUpTurns + pace.rounds());
    Fork.Plan plan = new Fork.Plan(benchmark, flags, thresholds, iterations, pace.turn());
    return scope.own(new Fork(plan, workload));
  }

  /** Enters a side that has a JVM to itself. */
  Contender enter(String name, Class<? extends Turns> benchmark, List<String> flags)
      throws IOException {
    Fork fork = fork(benchmark, flags, "", 1);
    return enter(fork.contender(name, 0), () -> fork.answers(0));
  }

  Contender enter(Contender contender, Answers answers) {
    sides.put(contender, answers);
    return contender;
  }

  /** Enters our side, and if a release was named, the same with that jar and a ratio of the two. */
  Contender enterOurs(
      String name, Class<? extends Turns> benchmark, List<String> flags, double timesRelease)
      throws IOException {
    Contender ours = enter(name, benchmark, flags);
    Fork release = forkRelease(benchmark, flags, 1);
    if (release != null) {
      enterRelease(ours, release, 0, timesRelease);
    }
    return ours;
  }

  /** {@return null unless a release was named} */
  @Nullable Fork forkRelease(Class<? extends Turns> benchmark, List<String> flags, int variants)
      throws IOException {
    Path jar = workload.release();
    return jar == null
        ? null
        : fork(
            benchmark,
            Stream.concat(flags.stream(), Stream.of("-Xbootclasspath/a:" + jar.toAbsolutePath()))
                .toList(),
            "",
            variants);
  }

  void enterRelease(Contender ours, Fork release, int variant, double times) {
    Contender old =
        enter(
            release.contender(ours.name() + ", released", variant), () -> release.answers(variant));
    ratios.add(rounds -> result.ratio(rounds.of(ours), rounds.of(old), Target.atLeast(times)));
  }

  /** Starts DPDK, or names it as skipped. */
  Optional<Dpdk> dpdk() throws IOException {
    pace.progress().detail("loading the table into DPDK");
    try {
      return Optional.of(new Dpdk(session, scope, workload, result));
    } catch (Unavailable e) {
      e.report(result);
      return Optional.empty();
    }
  }

  Rounds play() throws IOException {
    List<Contender> contenders = new ArrayList<>(sides.keySet());
    Rounds.alternate(contenders, warmUpTurns, pace.progress());
    Rounds rounds = pace.alternate(contenders);
    pace.progress().detail("comparing the answers");
    Referee referee = new Referee(workload, result);
    for (Map.Entry<Contender, Answers> side : sides.entrySet()) {
      referee.check(side.getKey().name(), side.getValue().get());
    }
    referee.conclude();
    ratios.forEach(ratio -> ratio.accept(rounds));
    return rounds;
  }

  /** Plays, and draws the scores in millions a second. */
  Rounds play(String what) throws IOException {
    Rounds rounds = play();
    List<Samples> millions = rounds.all().stream().map(rates -> rates.times(1e-6)).toList();
    result.figure(what, "M/s", millions);
    return rounds;
  }
}
