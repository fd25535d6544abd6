package dev.trieway.bench.forward;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.run.Sleep;
import dev.trieway.bench.table.Routes;
import dev.trieway.bench.traffic.Expectation;
import dev.trieway.bench.traffic.Generator;
import dev.trieway.bench.traffic.Offer;
import dev.trieway.bench.traffic.Traffic;
import dev.trieway.bench.traffic.Trial;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.observe.LoopCounter;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.function.ToLongFunction;
import java.util.stream.DoubleStream;

/** How long traffic takes to reach its fallback, in a router that holds the full table. */
final class FailoverCases {
  private static final int PATH_LISTS = 100_000;
  private static final int XDP_PORTS = 200;
  private static final Target GAP = Target.atMost(50);
  private static final Duration AT_WORK = Duration.ofMillis(150);
  private static final double PACKETS_PER_SECOND = 10_000;
  private static final Duration PROBE = Duration.ofMillis(100);
  private static final Duration PATIENCE = Duration.ofSeconds(60);
  private static final int MOST_ROUNDS = 5;
  private static final int MOST_BUSY_ROUNDS = 3;
  private static final Address ACTIVE = Addresses.gateway(Family.IPV4, VethLab.EAST_SUBNET, 0);

  /**
   * A failure that the sink brings about, and mends, with one line for {@code ip} each.
   *
   * @param watch how long the traffic goes on
   */
  private record Outage(String cause, String cure, Duration watch) {}

  /** What takes over when the link goes. */
  enum Cover {
    BACKUP,
    SECOND_ROUTE,
    DEFAULT,
    DEFAULT_BEHIND_MANY_LISTS,
    DEFAULT_AMONG_XDP_PORTS
  }

  /** A trial with an outage, and when the command that caused it was started. */
  private record Observed(Trial trial, long causedNs) {
    /**
     * The pause in the arrivals, or the time of the lost packets if some destinations took longer.
     */
    long gapNs() {
      return Math.max(
          trial.arrivals().firstOnPort1Ns() - trial.arrivals().lastOnPort0Ns(),
          (long) (trial.lost() * 1e9 / PACKETS_PER_SECOND));
    }
  }

  /** Something for the router to do, or to undo. */
  private interface Step {
    void run() throws IOException;
  }

  private final Session session;
  private final Result result;
  private final VethLab lab;
  private final Generator generator;
  private final Traffic flows;
  private final RunningRouter router;
  private final Path folder;

  FailoverCases(Session session, Cover cover, Scope scope, Result result) throws IOException {
    this.session = session;
    this.result = result;
    lab = new VethLab(scope);
    lab.addExit(VethLab.SPARE, VethLab.SPARE_SUBNET);
    Address backup = Addresses.gateway(Family.IPV4, VethLab.SPARE_SUBNET, 0);
    folder = scope.folder();
    flows = VethLab.traffic(cover == Cover.BACKUP ? 1 : Routes.NEXT_HOPS);
    RouterConfig config;
    if (cover == Cover.DEFAULT_BEHIND_MANY_LISTS) {
      RouterConfig.writeTable(
          folder.resolve("groups.gz"),
          session.tables(),
          (family, index, _) -> group(family, index % PATH_LISTS));
      config = new RouterConfig(folder).routeFile(folder.resolve("groups.gz"));
    } else {
      config = Rig.config(session, scope, new RouterConfig.Spread(VethLab.EAST_SUBNET, 1));
    }
    config.routeFile(Files.writeString(folder.resolve("more"), "blackhole 198.19.255.0/24\n"));
    for (int hop = 0; hop < Routes.NEXT_HOPS; hop++) {
      String host = VethLab.destination(hop) + "/32 ";
      String active = "via " + Addresses.gateway(Family.IPV4, VethLab.EAST_SUBNET, hop);
      switch (cover) {
        case BACKUP -> config.route(host + active + " backup via " + backup);
        case SECOND_ROUTE ->
            config.route(host + active).route(host + "via " + backup + " metric 1");
        case DEFAULT, DEFAULT_AMONG_XDP_PORTS -> config.route(host + active);
        case DEFAULT_BEHIND_MANY_LISTS -> config.route(host + group(Family.IPV4, hop * 1500));
      }
    }
    // An aggregate of the same upstream lies between the destinations and the default.
    config.route("198.19.0.0/24 via " + ACTIVE);
    if (cover != Cover.BACKUP && cover != Cover.SECOND_ROUTE) {
      config
          .route("default via " + backup)
          .route("::/0 via " + Addresses.gateway(Family.IPV6, VethLab.SPARE_SUBNET, 0));
    }
    List<String> ports = new ArrayList<>(List.of(VethLab.WEST, VethLab.EAST, VethLab.SPARE));
    boolean xdp = cover == Cover.DEFAULT_AMONG_XDP_PORTS;
    if (xdp) {
      lab.acceptXdp();
      ports.addAll(lab.addIdleLinks(XDP_PORTS - ports.size()));
    }
    ports.forEach(name -> config.port(name, xdp ? "xdp" : "packet"));
    router = scope.own(RunningRouter.start(VethCases.wrapper(lab), config));
    generator = lab.generator(Rig.TRIEWAY, Expectation.ROUTED, result);
  }

  /** One of very many ECMP groups over the upstream's gateways. */
  private static String group(Family family, int number) {
    int hops = Routes.NEXT_HOPS;
    return "nexthop via %s nexthop via %s weight %d"
        .formatted(
            Addresses.gateway(family, VethLab.EAST_SUBNET, number % hops),
            Addresses.gateway(family, VethLab.EAST_SUBNET, number / hops % hops),
            1 + number / hops / hops);
  }

  /** The gap between the last packet on the link and the first on the fallback's. */
  void linkDown() throws IOException {
    judge("Gap in the traffic", measure(linkOutage(Duration.ofSeconds(2)), Observed::gapNs));
  }

  /** The same while the control thread is at work on the whole table. */
  void linkDownWhileBusy() throws IOException {
    Path table = folder.resolve("second.gz");
    Path more = folder.resolve("more");
    String few = Files.readString(more);
    RouterConfig.writeTable(
        table,
        session.tables(),
        (family, _, hop) ->
            "via " + Addresses.gateway(family, VethLab.EAST_SUBNET, hop) + " metric 5");
    Map<String, Step> work = new LinkedHashMap<>();
    work.put("a batch", () -> router.command("route", "batch", table.toString()));
    work.put("a flush", () -> router.command("route", "flush", "source", "admin"));
    work.put(
        "a reload",
        () -> {
          Files.copy(table, more, StandardCopyOption.REPLACE_EXISTING);
          router.command("reload", "--force");
          Files.writeString(more, few);
        });
    work.put("a verify", () -> router.command("trie", "verify"));
    Contender failing =
        new Contender(
            Rig.TRIEWAY,
            () -> {
              router.command("reload", "--force");
              DoubleStream.Builder gaps = DoubleStream.builder();
              for (Step step : work.values()) {
                gaps.add(observeDuring(step).gapNs() / 1e6);
              }
              return gaps.build().toArray();
            });
    Rounds rounds = session.pace().atMost(MOST_BUSY_ROUNDS).alternate(List.of(failing));
    int column = 0;
    for (String name : work.keySet()) {
      judge("Gap during " + name, rounds.of(failing, column++));
    }
  }

  /**
   * The same while traces begin and end, one after the other. Each changes every port's program
   * twice.
   */
  void linkDownWhileLoading() throws IOException {
    Contender failing =
        new Contender(
            Rig.TRIEWAY,
            () -> {
              awaitActivePath();
              AtomicBoolean done = new AtomicBoolean();
              CompletableFuture<Long> slowestNs =
                  CompletableFuture.supplyAsync(
                      () -> traceUntil(done), task -> Thread.ofPlatform().daemon().start(task));
              Observed observed;
              try {
                observed = observe(linkOutage(Duration.ofSeconds(2)));
              } finally {
                done.set(true);
              }
              return new double[] {observed.gapNs() / 1e6, slowestNs.join() / 1e6};
            });
    Rounds rounds = session.pace().alternate(List.of(failing));
    judge("Gap in the traffic", rounds.of(failing));
    result.score(
        rounds.of(failing, 1).named("The slowest trace's start"), "ms", Target.atMost(1000));
    if (router.command("port", "show").stream().filter(row -> row.contains(" native ")).count()
        != XDP_PORTS) {
      result.fault("some ports have no program");
    }
  }

  private long traceUntil(AtomicBoolean done) {
    long slowestNs = 0;
    while (!done.get()) {
      long startNs = System.nanoTime();
      router.traceNothing();
      slowestNs = Math.max(slowestNs, System.nanoTime() - startNs);
      LockSupport.parkNanos(25_000_000); // The router takes that long to see that it has ended.
    }
    return slowestNs;
  }

  private static Outage linkOutage(Duration watch) {
    return new Outage("link set east down", "link set east up", watch);
  }

  private void judge(String name, Samples gaps) {
    result.score(gaps.named(name), "ms", GAP);
    long errors = router.stats().events().getOrDefault(LoopCounter.ICMP_GENERATED.label(), 0L);
    if (errors > 0) {
      result.fault("the router sent " + errors + " ICMP errors");
    }
  }

  private Observed observeDuring(Step work) throws IOException {
    awaitActivePath();
    Duration atWork = router.controlTime().plus(AT_WORK);
    CompletableFuture<Long> endedNs =
        CompletableFuture.supplyAsync(
            () -> {
              try {
                work.run();
                return System.nanoTime();
              } catch (IOException e) {
                throw new UncheckedIOException(e);
              }
            },
            task -> Thread.ofPlatform().daemon().start(task));
    while (!endedNs.isDone() && router.controlTime().compareTo(atWork) < 0) {
      Sleep.through(Duration.ofMillis(10));
    }
    Observed observed = observe(linkOutage(Duration.ofMillis(600)));
    if (endedNs.join() - observed.causedNs < 0) {
      result.note("Some work had ended before the link went down; it takes a larger table.");
    }
    return observed;
  }

  /** From the moment that the gateway loses its address, and so stops answering ARP. */
  void silentGateway() throws IOException {
    String address = Addresses.onLink(ACTIVE) + " dev east";
    lab.sink().sysctl("net.ipv4.conf.east.promote_secondaries", "1");
    Outage outage =
        new Outage("address del " + address, "address add " + address, Duration.ofSeconds(5));
    Samples delays =
        measure(outage, seen -> seen.trial.arrivals().firstOnPort1Ns() - seen.causedNs);
    result.figure("Time until packets reach the backup", "ms", List.of(delays));
    result.score(Samples.of("Slowest failover", delays.max()), "ms", Target.atMost(3000));
  }

  private Samples measure(Outage outage, ToLongFunction<Observed> delayNs) throws IOException {
    Contender failing =
        new Contender(
            Rig.TRIEWAY,
            () -> {
              awaitActivePath();
              return new double[] {delayNs.applyAsLong(observe(outage)) / 1e6};
            });
    result.note("The traffic is 10,000 packets a second, over packet ports.");
    return session.pace().atMost(MOST_ROUNDS).alternate(List.of(failing)).of(failing);
  }

  private Observed observe(Outage outage) throws IOException {
    // At a random moment, so that the rounds meet the router's probes in different phases.
    long delayMs = 100 + ThreadLocalRandom.current().nextLong(outage.watch.toMillis() / 5);
    CompletableFuture<Long> causedNs =
        CompletableFuture.supplyAsync(
            () -> cause(outage), CompletableFuture.delayedExecutor(delayMs, TimeUnit.MILLISECONDS));
    Trial trial = generator.offer(flows, Offer.timed(PACKETS_PER_SECOND, outage.watch));
    Observed observed = new Observed(trial, causedNs.join());
    lab.sink().ip(outage.cure);
    if (trial.arrivals().firstOnPort1Ns() == 0) {
      throw new IOException("no packet reached the backup after '" + outage.cause + "'");
    }
    if (trial.arrivals().firstOnPort1Ns() - observed.causedNs < 0) {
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
      Trial probe = generator.offer(flows, Offer.timed(PACKETS_PER_SECOND, PROBE));
      clean =
          probe.arrivals().received() > 0 && probe.arrivals().firstOnPort1Ns() == 0 ? clean + 1 : 0;
      deadline.pause("traffic does not take the active next hop");
    }
  }
}
