package dev.trieway.bench.kernel;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.router.FpmSender;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.ExternalPrograms;
import dev.trieway.bench.run.Scope;
import dev.trieway.control.tools.PrivateLoopback;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.channels.SocketChannel;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/**
 * A router with {@code linger} is killed or stopped and started again, while frames circulate. A
 * frame that is lost or duplicated at any time changes the number that is left at the end.
 */
public record RestartCase(BenchSession session) {
  /** Where the router gets its routes. */
  private enum Source {
    FILES("Route files"),
    FPM("FPM, as from FRR"),
    KERNEL("Linux's table, as from BIRD");

    final String title;

    Source(String title) {
      this.title = title;
    }
  }

  /** With fewer than three rounds it leaves out some sources of routes, and with one, the stop. */
  public void run(Scope scope, Result result) throws IOException {
    List<Samples> seconds = new ArrayList<>();
    for (Source source : oneForEachRound(Source.values())) {
      try (Scope round = scope.inner()) {
        session.pace().progress().detail(source.title);
        seconds.add(measure(source, round, result));
      }
    }
    result.figure("From the end until the next router forwards", "s", seconds);
  }

  /** The first restart follows a kill, under IPv4. The second follows a stop, under IPv6. */
  private Samples measure(Source source, Scope scope, Result result) throws IOException {
    FrameLoop loop = new FrameLoop(session, scope);
    Starter starter = starter(source, loop, scope);
    List<RunningRouter> routers = new ArrayList<>(List.of(starter.start()));
    List<Double> seconds = new ArrayList<>();
    for (Family family : oneForEachRound(Family.values())) {
      boolean kill = family == Family.IPV4;
      FrameLoop.Meanwhile restart =
          () -> {
            long startNs = System.nanoTime();
            if (kill) {
              routers.getLast().kill();
            } else {
              routers.getLast().stop();
            }
            routers.add(starter.start());
            Deadline deadline = Deadline.after(ExternalPrograms.TIMEOUT);
            while (routers.getLast().stats().paths().getOrDefault("kernel", 0L) == 0) {
              deadline.pause("the next router has not taken over");
            }
            seconds.add((System.nanoTime() - startNs) / 1e9);
          };
      double mpps = loop.circulate(family, true, restart)[0];
      result.note(
          "%s, after a %s: none of %,.0f million packets was lost or doubled."
              .formatted(source.title, kill ? "kill" : "stop", mpps * seconds.getLast()));
    }
    return new Samples(source.title, seconds);
  }

  private <T> List<T> oneForEachRound(T[] choices) {
    return Stream.of(choices).limit(session.pace().rounds()).toList();
  }

  private interface Starter {
    RunningRouter start() throws IOException;
  }

  private Starter starter(Source source, FrameLoop loop, Scope scope) throws IOException {
    Namespace home = loop.testbed.router();
    RouterConfig config = new RouterConfig(scope.folder()).linger();
    loop.testbed.ports().forEach(port -> config.port(port, "xdp"));
    Starter plain = () -> RunningRouter.start(home.command(List.of()), config, scope);
    return switch (source) {
      case FILES -> {
        FrameLoop.withFullTable(config, session);
        yield plain;
      }
      case KERNEL -> {
        loop.loadLinuxTable();
        config.kernelRoutes();
        yield plain;
      }
      case FPM -> {
        InetSocketAddress fpm = PrivateLoopback.next();
        config.fpm(fpm);
        // The routes that the frames need come last, so a takeover with half a table loses them.
        FpmSender daemon =
            new FpmSender(
                Stream.concat(FrameLoop.SPREAD.routes(session.tables()), FrameLoop.routes())
                    .toList());
        yield () -> {
          RunningRouter router = plain.start();
          daemon.announce(scope.own(home.call(() -> SocketChannel.open(fpm))), router);
          return router;
        };
      }
    };
  }
}
