package dev.trieway.bench.forward;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Background;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Sleep;
import dev.trieway.forwarder.observe.LoopCounter;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.Future;
import java.util.stream.DoubleStream;

/** How long traffic takes to reach its fallback, in a router that holds the full table. */
public record FailoverCases(BenchSession session) {
  private static final int MOST_ROUNDS = 5;
  private static final int MOST_BUSY_ROUNDS = 3;

  /** The CPU time that the control thread must have spent on a command before the link fails. */
  private static final Duration AT_WORK = Duration.ofMillis(150);

  public void toBackup(Scope scope, Result result) throws IOException {
    linkDown(new Outages(session, true, scope, result), result);
  }

  public void toDefault(Scope scope, Result result) throws IOException {
    linkDown(new Outages(session, false, scope, result), result);
  }

  private void linkDown(Outages outages, Result result) throws IOException {
    Contender failing =
        new Contender(
            "Gap in the traffic",
            () -> {
              outages.awaitActivePath();
              return new double[] {outages.linkDown(Duration.ofSeconds(2)).gapMillis()};
            });
    reportGaps(
        session.pace().atMost(MOST_ROUNDS).alternate(List.of(failing)).of(failing),
        outages,
        result);
  }

  /** The link fails while the control thread is working on the whole table. */
  public void whileBusy(Scope scope, Result result) throws IOException {
    Outages outages = new Outages(session, false, scope, result);
    RunningRouter router = outages.router;
    String fewRoutes = Files.readString(outages.secondFile);
    Path table =
        RouterConfig.writeGzip(
            scope.folder().resolve("second.gz"),
            VethTraffic.SPREAD.routes(session.tables()).map(route -> route + " metric 5"));
    Map<String, Callable<?>> work = new LinkedHashMap<>();
    work.put("a batch", () -> router.command("route", "batch", table.toString()));
    work.put("a flush", () -> router.command("route", "flush", "source", "admin"));
    work.put(
        "a reload",
        () -> {
          Files.copy(table, outages.secondFile, StandardCopyOption.REPLACE_EXISTING);
          router.command("reload", "--force");
          return Files.writeString(outages.secondFile, fewRoutes);
        });
    work.put("a verify", () -> router.command("trie", "verify"));
    Contender failing =
        new Contender(
            "Trieway",
            () -> {
              router.command("reload", "--force");
              DoubleStream.Builder gaps = DoubleStream.builder();
              for (Callable<?> step : work.values()) {
                gaps.add(gapDuring(step, outages, result));
              }
              return gaps.build().toArray();
            });
    Rounds rounds = session.pace().atMost(MOST_BUSY_ROUNDS).alternate(List.of(failing));
    int column = 0;
    for (String name : work.keySet()) {
      reportGaps(rounds.of(failing, column++).named("Gap during " + name), outages, result);
    }
  }

  private static double gapDuring(Callable<?> work, Outages outages, Result result)
      throws IOException {
    outages.awaitActivePath();
    Duration atWork = outages.router.controlTime().plus(AT_WORK);
    Future<Long> endedNs =
        Background.start(() -> {
          work.call();
          return System.nanoTime();
        });
    while (!endedNs.isDone() && outages.router.controlTime().compareTo(atWork) < 0) {
      Sleep.through(Duration.ofMillis(10));
    }
    Outages.Observed observed = outages.linkDown(Duration.ofMillis(600));
    if (Background.await(endedNs) - observed.causedNs() < 0) {
      result.note("Some work had ended before the link went down; it takes a larger table.");
    }
    return observed.gapMillis();
  }

  /** Timed from the moment that the gateway stops answering ARP. */
  public void silentGateway(Scope scope, Result result) throws IOException {
    Outages outages = new Outages(session, true, scope, result);
    Contender failing =
        new Contender(
            "Trieway",
            () -> {
              outages.awaitActivePath();
              return new double[] {outages.silenceGateway(Duration.ofSeconds(5)).delayMillis()};
            });
    Samples delays = session.pace().atMost(MOST_ROUNDS).alternate(List.of(failing)).of(failing);
    result.figure("Time until packets reach the backup", "ms", List.of(delays));
    result.score(Samples.of("Slowest failover", delays.max()), "ms", Target.atMost(3000));
  }

  private static void reportGaps(Samples gaps, Outages outages, Result result) {
    result.score(gaps, "ms", Target.atMost(50));
    long errors =
        outages.router.stats().events().getOrDefault(LoopCounter.ICMP_GENERATED.label(), 0L);
    if (errors > 0) {
      result.fault("the router sent " + errors + " ICMP errors");
    }
  }
}
