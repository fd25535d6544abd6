package dev.trieway.bench.kernel;

import static java.util.Objects.requireNonNull;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.router.FpmSender;
import dev.trieway.bench.router.Labs;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.control.tools.Loopback;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.lab.Deadline;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Stream;

/**
 * A router with {@code linger} is killed or stopped and started again, while frames circulate. One
 * that is lost or doubled at any time shows in the number that comes home.
 */
final class RestartCase {
  private final Session session;

  RestartCase(Session session) {
    this.session = session;
  }

  private static final Duration PATIENCE = Duration.ofMinutes(3);

  private enum Source {
    FILES("Route files"),
    FPM("FPM, as from FRR"),
    KERNEL("Linux's table, as from BIRD");

    final String title;

    Source(String title) {
      this.title = title;
    }
  }

  void run(Scope scope, Result result) throws IOException {
    List<Samples> seconds = new ArrayList<>();
    for (Source source : Source.values()) {
      try (Scope own = scope.inner()) {
        session.pace().progress().detail(source.title);
        seconds.add(new Restarts(source, own).measure(result));
      }
    }
    result.figure("From the end until the next router forwards", "s", seconds);
  }

  private final class Restarts {
    private final Source source;
    private final Scope scope;
    private final Circuit circuit;
    private final RouterConfig config;
    private final InetSocketAddress fpm;

    Restarts(Source source, Scope scope) throws IOException {
      this.source = source;
      this.scope = scope;
      circuit = new Circuit(session, scope);
      config = new RouterConfig(scope.folder()).linger();
      fpm = circuit.router.call(Loopback::freeTcp);
      circuit.ports.forEach(port -> config.port(port, "xdp"));
      switch (source) {
        case FILES ->
            Circuit.routes()
                .forEach(config.table(session.tables(), Circuit.SPREAD, session.folder())::route);
        case FPM -> config.fpm(fpm);
        case KERNEL -> {
          circuit.loadRoutes();
          config.kernelRoutes();
        }
      }
    }

    /** The first restart follows a kill, under IPv4. The second follows a stop, under IPv6. */
    Samples measure(Result result) throws IOException {
      AtomicReference<RunningRouter> router = new AtomicReference<>(start());
      List<Double> seconds = new ArrayList<>();
      for (Family family : Family.values()) {
        double[] turn =
            circuit.circulate(
                family,
                true,
                () -> {
                  long startNs = System.nanoTime();
                  if (family == Family.IPV4) {
                    requireNonNull(router.get()).kill();
                  }
                  requireNonNull(router.get()).close();
                  RunningRouter next = start();
                  router.set(next);
                  Deadline deadline = Deadline.after(PATIENCE);
                  while (next.stats().paths().getOrDefault("kernel", 0L) == 0) {
                    deadline.pause("the next router has not taken over");
                  }
                  seconds.add((System.nanoTime() - startNs) / 1e9);
                });
        result.note(
            "%s, after a %s: none of %,.0f million packets was lost or doubled."
                .formatted(
                    source.title,
                    family == Family.IPV4 ? "kill" : "stop",
                    turn[0] * seconds.getLast()));
      }
      return new Samples(source.title, seconds);
    }

    private RunningRouter start() throws IOException {
      RunningRouter router =
          scope.own(RunningRouter.start(circuit.router.command(List.of()), config));
      if (source == Source.FPM) {
        router.awaitRoutes("fpm", sendTable());
      }
      return router;
    }

    /** The routes that the frames need come last. */
    private long sendTable() throws IOException {
      FpmSender sender = scope.own(circuit.router.call(() -> new FpmSender(fpm)));
      ByteBuffer frames = ByteBuffer.allocateDirect(1 << 16);
      Stream<String> table =
          Stream.of(Family.values())
              .flatMap(family -> Labs.lines(session.tables().full(family), Circuit.SPREAD));
      long count = 0;
      for (Iterator<String> lines = Stream.concat(table, Circuit.routes().stream()).iterator();
          lines.hasNext();
          count++) {
        String[] parts = lines.next().split(" via ", -1);
        FpmSender.encode(frames, Prefix.parse(parts[0]), Address.parse(parts[1]), true);
        if (frames.remaining() < FpmSender.MOST_FRAME_BYTES || !lines.hasNext()) {
          sender.send(frames.flip());
          frames.clear();
        }
      }
      return count;
    }
  }
}
