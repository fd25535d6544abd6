package dev.trieway.bench.forward;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.router.Testbed;
import dev.trieway.bench.run.Background;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.bench.traffic.Expectation;
import dev.trieway.bench.traffic.Generator;
import dev.trieway.bench.traffic.TrafficPattern;
import dev.trieway.bench.traffic.Trial;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.Future;
import java.util.concurrent.ThreadLocalRandom;

/** A router under steady traffic, whose east link or gateway is made to fail and then restored. */
final class Outages {
  private static final double PACKETS_PER_SECOND = 10_000;
  private static final Duration PROBE = Duration.ofMillis(100);
  private static final Address ACTIVE = Addresses.gateway(Family.IPV4, Testbed.EAST, 0);

  /** The traffic around one outage, and when the command that caused the outage was started. */
  record Observed(Trial trial, long causedNs) {
    /** The pause in the arrivals, or the time that the lost packets cover if that is longer. */
    double gapMillis() {
      long pauseNs = trial.arrivals().firstOnPort1Ns() - trial.arrivals().lastOnPort0Ns();
      return Math.max(pauseNs / 1e6, trial.lost() * 1e3 / PACKETS_PER_SECOND);
    }

    /** The time from the cause until the first packet on the spare link. */
    double delayMillis() {
      return (trial.arrivals().firstOnPort1Ns() - causedNs) / 1e6;
    }
  }

  final RunningRouter router;

  /** A small route file of the router's config, which a case may rewrite before a reload. */
  final Path secondFile;

  private final Namespace east;
  private final String device;
  private final Generator generator;
  private final TrafficPattern traffic;

  /** The spare link is reached by each route's backup next hop, or else by a default route. */
  Outages(BenchSession session, boolean withBackup, Scope scope, Result result) throws IOException {
    Testbed testbed = VethTraffic.testbed(scope);
    testbed.addLink();
    east = testbed.host(Testbed.EAST);
    device = testbed.hostDevice(Testbed.EAST);
    traffic = VethTraffic.to(withBackup ? 1 : RouteArray.NEXT_HOPS);
    secondFile = Files.writeString(scope.folder().resolve("more"), "blackhole 198.19.255.0/24\n");
    RouterConfig config =
        new RouterConfig(scope.folder()).table(session, VethTraffic.SPREAD).routeFile(secondFile);
    Address spare = Addresses.gateway(Family.IPV4, Testbed.SPARE, 0);
    VethTraffic.routes()
        .forEach(route -> config.route(withBackup ? route + " backup via " + spare : route));
    // An aggregate of the same upstream lies between the destinations and the default.
    config.route("198.19.0.0/24 via " + ACTIVE);
    if (!withBackup) {
      config.route("default via " + spare);
      config.route("::/0 via " + Addresses.gateway(Family.IPV6, Testbed.SPARE, 0));
    }
    testbed.ports().forEach(port -> config.port(port, "packet"));
    router = RunningRouter.start(testbed.onOneCpu(), config, scope);
    generator = scope.own(VethTraffic.generator("Trieway", testbed, Expectation.ROUTED, result));
    result.note("The traffic is 10,000 packets a second, over packet ports.");
  }

  /** Sends traffic for this long, and sets the east link down at its far end meanwhile. */
  Observed linkDown(Duration duration) throws IOException {
    return observe("link set " + device + " down", "link set " + device + " up", duration);
  }

  /** Sends traffic for this long, and takes the active gateway's address away meanwhile. */
  Observed silenceGateway(Duration duration) throws IOException {
    String address = Addresses.onLink(ACTIVE) + " dev " + device;
    east.sysctl("net.ipv4.conf." + device + ".promote_secondaries", "1");
    return observe("address del " + address, "address add " + address, duration);
  }

  private Observed observe(String cause, String cure, Duration duration) throws IOException {
    // At a random moment, so that the rounds meet the router's probes in different phases.
    long delayMs = 100 + ThreadLocalRandom.current().nextLong(duration.toMillis() / 5);
    Future<Long> causedNs =
        Background.start(() -> {
          Thread.sleep(delayMs);
          long startNs = System.nanoTime();
          east.ip(cause);
          return startNs;
        });
    Trial trial = generator.offer(traffic, PACKETS_PER_SECOND, duration);
    Observed observed = new Observed(trial, Background.await(causedNs));
    east.ip(cure);
    if (trial.arrivals().firstOnPort1Ns() == 0) {
      throw new IOException("no packet reached the backup after '" + cause + "'");
    }
    if (observed.delayMillis() < 0) {
      throw new IOException("packets took the backup before anything had failed");
    }
    return observed;
  }

  /** Waits until the east link has carried all the traffic for a second. */
  void awaitActivePath() throws IOException {
    Deadline deadline = Deadline.after(Duration.ofSeconds(60));
    for (int clean = 0; clean < 10; ) {
      Trial.Arrivals probe = generator.offer(traffic, PACKETS_PER_SECOND, PROBE).arrivals();
      clean = probe.received() > 0 && probe.firstOnPort1Ns() == 0 ? clean + 1 : 0;
      deadline.pause("traffic does not take the active next hop");
    }
  }
}
