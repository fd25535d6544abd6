package dev.trieway.bench.control;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.FpmSender;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.router.Testbed;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Unavailable;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.control.tools.PrivateLoopback;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.channels.SocketChannel;
import java.util.ArrayList;
import java.util.List;

/** Routers that take in the full table, against {@code ip -batch}. Every turn starts a new one. */
public record TableLoadCase(BenchSession session) {
  private static final int MOST_ROUNDS = 3;
  private static final RouterConfig.Spread ONE_PORT = new RouterConfig.Spread(0, 1);

  public void run(Scope scope, Result result) throws IOException {
    List<Contender> ours = List.of(fromFile(scope), overFpm(scope));
    Contender linux = ipBatch(scope);
    List<Contender> sides = new ArrayList<>(ours);
    try {
      Testbed.require();
      // With Linux in the middle, each of ours is next to it in every round.
      sides.add(1, linux);
      result.note("Trieway loads both families, and ip -batch only IPv4.");
    } catch (Unavailable e) {
      e.report(result);
    }
    RunningRouter.prepare();
    Rounds rounds = session.pace().atMost(MOST_ROUNDS).alternate(sides);
    result.figure("Time until the table forwards", "s", rounds.all());
    for (Contender side : ours) {
      result.score(
          rounds.of(side, 1).named("Peak resident, " + side.name()), "MB", Target.atMost(400));
      if (sides.contains(linux)) {
        result.speedUp(rounds.of(side), rounds.of(linux), Target.atLeast(10));
      }
    }
  }

  private Contender ipBatch(Scope scope) throws IOException {
    RouteArray ipv4 = session.table(Family.IPV4);
    return new Contender(
        "ip -batch",
        () -> {
          try (Scope turn = scope.inner()) {
            return new double[] {new Testbed(turn).addRoutes(ONE_PORT.routes(ipv4))};
          }
        });
  }

  /** A turn returns the seconds from the launcher's start to {@code ready}, then the memory. */
  private Contender fromFile(Scope scope) throws IOException {
    RouterConfig config = new RouterConfig(scope.folder()).table(session, ONE_PORT).idleUdpPort();
    return new Contender(
        "Trieway from gzip text",
        () -> {
          try (Scope turn = scope.inner()) {
            RunningRouter router = RunningRouter.start(List.of(), config, turn);
            if (router.stats().routes() < session.tables().size()) {
              throw new IOException("the router was ready without all its routes");
            }
            return new double[] {router.secondsToReady(), router.peakResidentMegabytes()};
          }
        });
  }

  /** A turn returns the seconds from connecting until every route is counted, then the memory. */
  private Contender overFpm(Scope scope) {
    FpmSender daemon = new FpmSender(ONE_PORT.routes(session.tables()).toList());
    return new Contender(
        "Trieway over FPM",
        () -> {
          try (Scope turn = scope.inner()) {
            InetSocketAddress fpm = PrivateLoopback.next();
            RouterConfig config = new RouterConfig(turn.folder()).idleUdpPort().fpm(fpm);
            RunningRouter router = RunningRouter.start(List.of(), config, turn);
            router.awaitRoutes("fpm", 0);
            long startNs = System.nanoTime();
            daemon.announce(turn.own(SocketChannel.open(fpm)), router);
            return new double[] {
              (System.nanoTime() - startNs) / 1e9, router.peakResidentMegabytes()
            };
          }
        });
  }
}
