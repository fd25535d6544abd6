package dev.trieway.bench.control;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Score;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.FpmSender;
import dev.trieway.bench.router.Labs;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Pace;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.run.Sleep;
import dev.trieway.bench.run.Unavailable;
import dev.trieway.bench.table.Routes;
import dev.trieway.control.tools.Loopback;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;

/** Routers that take in the full table. Every turn starts a new one. */
record TableCases(Session session) {
  private static final int MOST_ROUNDS_AGAINST_LINUX = 3;
  private static final RouterConfig.Spread ONE_PORT = new RouterConfig.Spread(0, 1);

  /** CPU time comes in ticks of 10 ms, so an idle turn is this many times as long as others. */
  private static final int IDLE_STRETCH = 10;

  void ready(Scope scope, Result result) throws IOException {
    play(List.of(starting(scope)), session.pace(), result);
  }

  void fpm(Scope scope, Result result) throws IOException {
    play(List.of(feeding(scope)), session.pace(), result);
  }

  void againstLinux(Scope scope, Result result) throws IOException {
    List<Contender> ours = List.of(starting(scope), feeding(scope));
    Routes ipv4 = session.table(Family.IPV4);
    try {
      Labs.require();
    } catch (Unavailable e) {
      e.report(result);
      play(ours, session.pace(), result);
      return;
    }
    Contender linux =
        new Contender(
            "ip -batch",
            () -> {
              try (Scope turn = scope.inner()) {
                return new double[] {new LinuxTable(turn).load(ipv4)};
              }
            });
    // With Linux in the middle, each of ours is next to it in every round.
    List<Contender> all = List.of(ours.getFirst(), linux, ours.getLast());
    Rounds rounds = play(all, session.pace().atMost(MOST_ROUNDS_AGAINST_LINUX), result);
    for (Contender side : ours) {
      Samples speedUp =
          rounds.of(linux).over(rounds.of(side)).named(side.name() + " / ip -batch, in speed");
      result.score(speedUp, Score.TIMES, Target.atLeast(10));
    }
    result.note("Trieway loads both families, and ip -batch only IPv4.");
  }

  /** The whole process's CPU time, with a packet port where there can be one. */
  void idle(Scope scope, Result result) throws IOException {
    RouterConfig config =
        new RouterConfig(scope.folder()).table(session.tables(), ONE_PORT, session.folder());
    List<String> wrapper = List.of();
    try {
      wrapper = new LinuxTable(scope).wrapper();
      config.port(LinuxTable.DEVICE, "packet");
      result.note("It has one packet port.");
    } catch (Unavailable e) {
      e.report(result);
      withUdpPort(config);
    }
    RunningRouter router = scope.own(RunningRouter.start(wrapper, config));
    Duration turn = session.pace().turn().multipliedBy(IDLE_STRETCH);
    Contender idling =
        new Contender(
            "Trieway",
            () -> {
              Duration before = router.cpuTime();
              long startNs = System.nanoTime();
              Sleep.through(turn);
              return new double[] {
                100.0 * router.cpuTime().minus(before).toNanos() / (System.nanoTime() - startNs)
              };
            });
    router.awaitRest();
    idling.turn().take();
    result.score(
        session.pace().alternate(List.of(idling)).of(idling).named("CPU in use"),
        "% of a core",
        Target.atMost(2));
  }

  private static Rounds play(List<Contender> sides, Pace pace, Result result) throws IOException {
    RunningRouter.prepare();
    Rounds rounds = pace.alternate(sides);
    result.figure("Time until the table forwards", "s", rounds.all());
    for (Contender side : sides) {
      if (side.name().startsWith("Trieway")) {
        Samples memory = rounds.of(side, 1).named("Peak resident, " + side.name());
        result.score(memory, "MB", Target.atMost(400));
      }
    }
    return rounds;
  }

  /** A turn gives the seconds from the launcher's start to {@code ready}, then the memory. */
  private Contender starting(Scope scope) throws IOException {
    RouterConfig config =
        withUdpPort(
            new RouterConfig(scope.folder()).table(session.tables(), ONE_PORT, session.folder()));
    return new Contender(
        "Trieway from gzip text",
        () -> {
          try (Scope turn = scope.inner()) {
            RunningRouter router = turn.own(RunningRouter.start(List.of(), config));
            if (router.stats().routes() < size()) {
              throw new IOException("the router was ready without all its routes");
            }
            return new double[] {router.secondsToReady(), router.peakResidentMegabytes()};
          }
        });
  }

  /** A turn gives the seconds from connecting until every route is counted, then the memory. */
  private Contender feeding(Scope scope) throws IOException {
    ByteBuffer frames =
        ByteBuffer.allocateDirect(Math.multiplyExact(size(), FpmSender.MOST_FRAME_BYTES));
    for (Family family : Family.values()) {
      Routes table = session.tables().full(family);
      for (int i = 0; i < table.size(); i++) {
        FpmSender.encode(
            frames, table.prefix(i), Addresses.gateway(family, 0, table.value(i)), true);
      }
    }
    frames.flip();
    return new Contender(
        "Trieway over FPM",
        () -> {
          try (Scope turn = scope.inner()) {
            InetSocketAddress fpm = Loopback.freeTcp();
            RouterConfig config = withUdpPort(new RouterConfig(turn.folder())).fpm(fpm);
            RunningRouter router = turn.own(RunningRouter.start(List.of(), config));
            router.awaitRoutes("fpm", 0);
            long startNs = System.nanoTime();
            turn.own(new FpmSender(fpm)).send(frames.duplicate());
            router.awaitRoutes("fpm", size());
            return new double[] {
              (System.nanoTime() - startNs) / 1e9, router.peakResidentMegabytes()
            };
          }
        });
  }

  private int size() {
    return session.tables().full(Family.IPV4).size() + session.tables().full(Family.IPV6).size();
  }

  static RouterConfig withUdpPort(RouterConfig config) throws IOException {
    List<InetSocketAddress> free = Addresses.freeUdp(2);
    return config.udpPort(0, free.getFirst(), free.getLast());
  }
}
