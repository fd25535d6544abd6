package dev.trieway.bench.control;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.run.Sleep;
import dev.trieway.control.admin.handler.SetCalls;
import dev.trieway.fib.Address;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;

/** Large sets: bans beside one, and its load. The members are random IPv4 hosts. */
record SetCases(Session session) {
  private static final int BANS_PER_ROUND = 200;
  private static final int MOST_ROUNDS = 5;

  /** Each round times single bans, alone and while a table loads, and a list on standard input. */
  void bans(Scope scope, Result result) throws IOException {
    Path table = scope.folder().resolve("table.txt.gz");
    RouterConfig.writeTable(table, session.tables(), (_, _, _) -> "dev udp0");
    Path list = hosts(scope, 100_000);
    RunningRouter router =
        scope.own(RunningRouter.start(List.of(), config(scope, 1_000_000).stateDir()));
    SplittableRandom random = new SplittableRandom(2);
    Contender alone =
        new Contender("One ban", () -> new double[] {slowBan(router, random, () -> false)});
    Contender busy =
        new Contender(
            "One ban while a table loads",
            () -> {
              FutureTask<List<String>> load =
                  new FutureTask<>(() -> router.command("route", "batch", table.toString()));
              Thread.ofPlatform().start(load);
              double millis = slowBan(router, random, () -> !load.isDone());
              if (load.state() == Future.State.FAILED) {
                throw new IOException(load.exceptionNow());
              }
              router.command("route", "flush", "all");
              return new double[] {millis};
            });
    Contender many =
        new Contender(
            "100,000 bans from standard input",
            () -> {
              router.command("set", "flush", "list");
              long startNs = System.nanoTime();
              String answer = router.commandReading(list, "set", "add", "list").getLast();
              double seconds = (System.nanoTime() - startNs) / 1e9;
              if (!answer.startsWith("100,000 added")) {
                result.fault("set add said " + answer);
              }
              return new double[] {seconds};
            });
    Rounds rounds = session.pace().atMost(MOST_ROUNDS).alternate(List.of(alone, busy, many));
    result.score(rounds.of(alone), "ms", Target.atMost(10));
    result.score(rounds.of(busy), "ms", Target.atMost(10));
    result.score(rounds.of(many), "s", Target.atMost(2));
    result.note(
        "A ban is timed over the admin socket, with a state_dir. A round gives its 95th percentile.");
  }

  void load(Scope scope, Result result) throws IOException {
    RouterConfig config = config(scope, 5_000_000);
    Contender start =
        new Contender(
            "Trieway",
            () -> {
              try (RunningRouter router = RunningRouter.start(List.of(), config)) {
                return new double[] {
                  router.cpuTime().toMillis() / 1e3, router.peakResidentMegabytes()
                };
              }
            });
    RunningRouter.prepare();
    Rounds rounds = session.pace().atMost(MOST_ROUNDS).alternate(List.of(start));
    result.score(rounds.of(start).named("CPU time until ready"), "s", Target.atMost(10));
    result.score(rounds.of(start, 1).named("Peak resident"), "MB", Target.atMost(600));
  }

  private static double slowBan(RunningRouter router, SplittableRandom random, BooleanSupplier goOn)
      throws IOException {
    List<Double> millis = new ArrayList<>();
    while (millis.size() < BANS_PER_ROUND || goOn.getAsBoolean()) {
      SetCalls.Change ban =
          new SetCalls.Change(
              SetCalls.Verb.ADD, "list", List.of(Address.ipv4(random.nextInt()).toString()), 600L);
      long startNs = System.nanoTime();
      router.client().call(SetCalls.CHANGE, ban);
      millis.add((System.nanoTime() - startNs) / 1e6);
      Sleep.through(Duration.ofMillis(5));
    }
    millis.sort(null);
    return millis.get(millis.size() * 95 / 100);
  }

  private static RouterConfig config(Scope scope, int members) throws IOException {
    return TableCases.withUdpPort(new RouterConfig(scope.folder()))
        .filter(List.of("drop from @list"))
        .addressSet("list", hosts(scope, members));
  }

  private static Path hosts(Scope scope, int count) throws IOException {
    Stream<String> lines =
        new SplittableRandom(count)
            .ints()
            .distinct()
            .limit(count)
            .mapToObj(bits -> Address.ipv4(bits).toString());
    return Files.write(scope.folder().resolve(count + ".txt"), lines.toList());
  }
}
