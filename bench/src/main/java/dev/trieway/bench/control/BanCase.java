package dev.trieway.bench.control;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Background;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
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
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;

/** Times bans in a router whose set holds a million random IPv4 hosts. */
public record BanCase(BenchSession session) {
  private static final int BANS_PER_ROUND = 200;
  private static final int MOST_ROUNDS = 5;

  /** Each round times single bans, alone and while a table loads, and a list on standard input. */
  public void run(Scope scope, Result result) throws IOException {
    Stream<String> routes = new RouterConfig.Spread(0, 1).routes(session.tables());
    Path table =
        RouterConfig.writeGzip(
            scope.folder().resolve("table.txt.gz"),
            routes.map(route -> route.replaceFirst("via .*", "dev udp0")));
    Path list = hosts(scope, 100_000);
    RouterConfig config =
        new RouterConfig(scope.folder())
            .stateDir()
            .idleUdpPort()
            .filter(List.of("drop from @list"))
            .addressSet("list", hosts(scope, 1_000_000));
    RunningRouter router = RunningRouter.start(List.of(), config, scope);
    SplittableRandom random = new SplittableRandom(2);
    Contender alone =
        new Contender("One ban", () -> new double[] {banMillis(router, random, () -> false)});
    Contender busy =
        new Contender(
            "One ban while a table loads",
            () -> {
              Future<List<String>> load =
                  Background.start(() -> router.command("route", "batch", table.toString()));

              double millis = banMillis(router, random, () -> !load.isDone());
              Background.await(load);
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

  /** Times single bans, at least 200 and for as long as asked, and returns the 95th percentile. */
  private static double banMillis(
      RunningRouter router, SplittableRandom random, BooleanSupplier keepGoing) throws IOException {
    List<Double> millis = new ArrayList<>();
    while (millis.size() < BANS_PER_ROUND || keepGoing.getAsBoolean()) {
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
