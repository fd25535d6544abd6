package dev.trieway.bench.forward;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.traffic.Expectation;
import dev.trieway.bench.traffic.Generator;
import dev.trieway.bench.traffic.Offer;
import dev.trieway.bench.traffic.Traffic;
import dev.trieway.bench.traffic.Trial;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Deadline;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.ToLongFunction;

/** How long traffic takes to reach a route's backup, in a router that holds the full table. */
final class FailoverCases {
  private static final Traffic FLOW = VethLab.traffic(1);
  private static final double PACKETS_PER_SECOND = 10_000;
  private static final Duration PROBE = Duration.ofMillis(100);
  private static final Duration PATIENCE = Duration.ofSeconds(60);
  private static final int MOST_ROUNDS = 5;
  private static final Address ACTIVE = Addresses.gateway(Family.IPV4, VethLab.EAST_SUBNET, 0);

  /**
   * A failure that the sink brings about, and mends, with one line for {@code ip} each.
   *
   * @param watch how long the traffic goes on
   */
  private record Outage(String cause, String cure, Duration watch) {}

  /** A trial with an outage, and when the command that caused it was started. */
  private record Observed(Trial.Arrivals arrivals, long causedNs) {}

  private final Session session;
  private final Result result;
  private final VethLab lab;
  private final Generator generator;

  FailoverCases(Session session, Scope scope, Result result) throws IOException {
    this.session = session;
    this.result = result;
    lab = new VethLab(scope);
    lab.addExit(VethLab.SPARE, VethLab.SPARE_SUBNET);
    Address backup = Addresses.gateway(Family.IPV4, VethLab.SPARE_SUBNET, 0);
    RouterConfig config =
        Rig.config(session, scope, new RouterConfig.Spread(VethLab.EAST_SUBNET, 1));
    config.route(VethLab.destination(0) + "/32 via " + ACTIVE + " backup via " + backup);
    List.of(VethLab.WEST, VethLab.EAST, VethLab.SPARE).forEach(name -> config.port(name, "packet"));
    scope.own(RunningRouter.start(VethCases.wrapper(lab), config));
    generator = lab.generator(Rig.TRIEWAY, Expectation.ROUTED, result);
  }

  /** The gap between the last packet on the link and the first on the backup's. */
  void linkDown() throws IOException {
    Outage outage = new Outage("link set east down", "link set east up", Duration.ofSeconds(2));
    Samples gaps =
        measure(outage, seen -> seen.arrivals.firstOnPort1Ns() - seen.arrivals.lastOnPort0Ns());
    result.figure("Gap in the traffic", "ms", List.of(gaps));
  }

  /** From the moment that the gateway loses its address, and so stops answering ARP. */
  void silentGateway() throws IOException {
    String address = Addresses.onLink(ACTIVE) + " dev east";
    lab.sink().sysctl("net.ipv4.conf.east.promote_secondaries", "1");
    Outage outage =
        new Outage("address del " + address, "address add " + address, Duration.ofSeconds(5));
    Samples delays = measure(outage, seen -> seen.arrivals.firstOnPort1Ns() - seen.causedNs);
    result.figure("Time until packets reach the backup", "ms", List.of(delays));
    result.score(Samples.of("Slowest failover", delays.max()), "ms", Target.atMost(3000));
  }

  private Samples measure(Outage outage, ToLongFunction<Observed> delayNs) throws IOException {
    Contender failing =
        new Contender(Rig.TRIEWAY, () -> new double[] {delayNs.applyAsLong(observe(outage)) / 1e6});
    result.note("The traffic is one flow of 10,000 packets a second, over packet ports.");
    return session.pace().atMost(MOST_ROUNDS).alternate(List.of(failing)).of(failing);
  }

  private Observed observe(Outage outage) throws IOException {
    awaitActivePath();
    // At a random moment, so that the rounds meet the router's probes in different phases.
    long delayMs = 100 + ThreadLocalRandom.current().nextLong(outage.watch.toMillis() / 5);
    CompletableFuture<Long> causedNs =
        CompletableFuture.supplyAsync(
            () -> cause(outage), CompletableFuture.delayedExecutor(delayMs, TimeUnit.MILLISECONDS));
    Trial trial = generator.offer(FLOW, Offer.timed(PACKETS_PER_SECOND, outage.watch));
    Observed observed = new Observed(trial.arrivals(), causedNs.join());
    lab.sink().ip(outage.cure);
    if (observed.arrivals.firstOnPort1Ns() == 0) {
      throw new IOException("no packet reached the backup after '" + outage.cause + "'");
    }
    if (observed.arrivals.firstOnPort1Ns() - observed.causedNs < 0) {
      throw new IOException("packets took the backup before anything had failed");
    }
    return observed;
  }

  private long cause(Outage outage) {
    long startNs = System.nanoTime();
    try {
      lab.sink().ip(outage.cause);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return startNs;
  }

  /** Waits until the active path has carried everything for a second, and the router is at rest. */
  private void awaitActivePath() throws IOException {
    Deadline deadline = Deadline.after(PATIENCE);
    for (int clean = 0; clean < 10; ) {
      Trial probe = generator.offer(FLOW, Offer.timed(PACKETS_PER_SECOND, PROBE));
      clean =
          probe.arrivals().received() > 0 && probe.arrivals().firstOnPort1Ns() == 0 ? clean + 1 : 0;
      deadline.pause("traffic does not take the active next hop");
    }
  }
}
