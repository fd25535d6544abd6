package dev.trieway.bench.fib;

import dev.trieway.bench.fib.jmh.Loads;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Score;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Pace;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.run.Unavailable;
import dev.trieway.bench.table.Routes;
import dev.trieway.bench.table.Tables;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** The time to load a table, and the memory that it then takes. */
record LoadCases(Session session, Workloads workloads) {
  private static final int MOST_ROUNDS = 3;
  private static final int SECONDS = 0;
  private static final int TRIE_BYTES = 1;
  private static final int ALL_BYTES = 2;
  private static final List<String> WAYS = List.of("at once", "one by one");

  /** One table in one JVM, with a contender for each of the ways to load it. */
  private record Loader(Workload workload, Fork fork, List<Contender> ways) {
    void check(Result result) throws IOException {
      Referee referee = new Referee(workload, result);
      for (int way = 0; way < ways.size(); way++) {
        referee.check(ways.get(way).name(), fork.answers(way));
      }
      referee.conclude();
    }
  }

  /** The full table, at once and one by one. */
  void full(Family family, Scope scope, Result result) throws IOException {
    Routes table = session.table(family);
    Loader loader = loader("Trieway", table, scope);
    List<Contender> contenders = new ArrayList<>(loader.ways);
    try (Scope once = scope.inner()) {
      new Referee(loader.workload, result)
          .check("DPDK", new Dpdk(session, once, loader.workload, result).answers(false));
      contenders.add(new Contender("DPDK", () -> loadIntoDpdk(loader.workload, scope, result)));
    } catch (Unavailable e) {
      e.report(result);
    }
    Rounds rounds = pace().alternate(contenders);
    loader.check(result);
    result.figure("Time to load", "s", rounds.all());
    for (int way = 0; way < WAYS.size(); way++) {
      Contender side = loader.ways.get(way);
      Samples trie = rounds.of(side, TRIE_BYTES).times(1.0 / table.size());
      Samples all = rounds.of(side, ALL_BYTES).times(1.0 / table.size());
      Target limit = Target.atMost(family == Family.IPV4 ? 8 : 64);
      result.score(trie.named("Trie, loaded " + WAYS.get(way)), "bytes a prefix", limit);
      result.score(all.named("All allocated, loaded " + WAYS.get(way)), "bytes a prefix", null);
    }
  }

  /** A generated table against one a tenth its size. */
  void growth(Family family, int size, Scope scope, Result result) throws IOException {
    List<Loader> loaders = new ArrayList<>();
    for (int routes : new int[] {size / 10, size}) {
      String name = "Trieway, %,d routes".formatted(routes);
      loaders.add(loader(name, Tables.generated(family, routes), scope));
    }
    Rounds rounds = pace().alternate(loaders.stream().flatMap(each -> each.ways.stream()).toList());
    for (Loader loader : loaders) {
      loader.check(result);
    }
    result.figure("Time to load", "s", rounds.all());
    result.figure("Trie", "MB", megabytes(rounds, TRIE_BYTES));
    result.figure("All allocated", "MB", megabytes(rounds, ALL_BYTES));
    List<String> quantities = List.of("time", "trie", "all allocated");
    for (int way = 0; way < WAYS.size(); way++) {
      for (int column = SECONDS; column <= ALL_BYTES; column++) {
        Samples small = rounds.of(loaders.getFirst().ways.get(way), column);
        Samples large = rounds.of(loaders.getLast().ways.get(way), column);
        String name = "Growth of " + quantities.get(column) + ", " + WAYS.get(way);
        result.score(large.over(small).named(name), Score.TIMES, Target.atMost(12));
      }
    }
  }

  private static List<Samples> megabytes(Rounds rounds, int column) {
    return rounds.all(column).stream().map(bytes -> bytes.times(1e-6)).toList();
  }

  private Pace pace() {
    return session.pace().atMost(MOST_ROUNDS);
  }

  private Loader loader(String name, Routes table, Scope scope) throws IOException {
    Workload workload = workloads.checkedOnly(scope, table, new Routes(table.family()));
    int iterations = 1 + WAYS.size() * pace().rounds();
    Fork fork =
        scope.own(
            new Fork(
                new Fork.Plan(Loads.class, Fork.FLAGS, "", iterations, pace().turn()), workload));
    fork.turn(Loads.UNSCORED);
    List<Contender> contenders = new ArrayList<>();
    for (int way = Loads.AT_ONCE; way < WAYS.size(); way++) {
      contenders.add(fork.contender(name + ", " + WAYS.get(way), way));
    }
    return new Loader(workload, fork, contenders);
  }

  private double[] loadIntoDpdk(Workload workload, Scope outer, Result result) throws IOException {
    try (Scope scope = outer.inner()) {
      return new double[] {new Dpdk(session, scope, workload, result).loadSeconds()};
    }
  }
}
