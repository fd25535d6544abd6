package dev.trieway.bench.forward;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.EdgeRules;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.ExternalPrograms;
import dev.trieway.bench.run.Placement;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Unavailable;
import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.ReferenceModel;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.bench.traffic.Expectation;
import dev.trieway.bench.traffic.Generator;
import dev.trieway.bench.traffic.MemifLink;
import dev.trieway.bench.traffic.TrafficPattern;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.lab.Deadline;
import java.io.IOException;
import java.nio.channels.DatagramChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A router with one memif port, by which packets come and go. Their destinations are all over the
 * table, and they exist only in shared memory.
 *
 * @param otherRelease the {@code trieway} command of a release to measure as well
 */
public record MemifCases(BenchSession session, @Nullable Path otherRelease) {
  /** Enough to touch nearly every cache line of the full table's trie. */
  private static final int DESTINATIONS = 1 << 18;

  /** 64-byte frames on 10 Gb/s Ethernet. */
  private static final double LINE_RATE_MPPS = 14.88;

  private static final List<Prefix> NOT_TRANSIT =
      Stream.concat(
              Addresses.RANGES.stream(),
              Stream.of("0.0.0.0/8", "127.0.0.0/8", "169.254.0.0/16", "224.0.0.0/3")
                  .map(Prefix::parse))
          .toList();

  /** A generator that is listening, and the config of a router that will connect to it. */
  private record Setup(Generator generator, RouterConfig config) {}

  /** Against testpmd's macswap mode, which routes nothing. Each side has one CPU. */
  public void routed(Scope scope, Result result) throws IOException {
    TrafficPattern traffic = traffic();
    List<Contender> sides = new ArrayList<>();
    sides.add(plainRouter("Trieway", null, traffic, scope, result));
    try {
      sides.add(macswap(traffic, scope, result));
    } catch (Unavailable e) {
      e.report(result);
    }
    Target target = sides.size() > 1 ? Target.atLeast(0.9) : null;
    if (otherRelease != null) {
      sides.add(plainRouter("The other release", otherRelease, traffic, scope, result));
    }
    Samples mpps = ForwardingRace.run(sides, target, session.pace(), result);
    result.score(mpps.times(100 / LINE_RATE_MPPS).named("Trieway, of 14.88 Mpps"), "%", null);
  }

  /** With {@link EdgeRules} and sFlow, against the same router without them. */
  public void filtered(Scope scope, Result result) throws IOException {
    TrafficPattern traffic = traffic();
    Contender plain = plainRouter("Trieway, without", null, traffic, scope, result);
    Setup setup = setUp("Trieway, with them", scope, result);
    new EdgeRules(List.of(), scope).addSet(setup.config.filter(EdgeRules.all()));
    DatagramChannel collector = EdgeRules.addCollector(setup.config, scope);
    RunningRouter router =
        RunningRouter.start(Placement.find().onOneCpu(), setup.config, scope).awaitIdle();
    Contender filtered = ForwardingRace.saturating(setup.generator, traffic, session.pace().turn());
    ForwardingRace.run(List.of(filtered, plain), Target.atLeast(0.7), session.pace(), result);
    EdgeRules.confirm(router, collector, result);
    result.note(
        "The packets have one source, and destinations all over the table, which are looked up in the set too.");
  }

  public void allocation(Scope scope, Result result) throws IOException {
    TrafficPattern traffic = traffic();
    Setup setup = setUp("Trieway", scope, result);
    RunningRouter router =
        RunningRouter.startMetered(Placement.find().onOtherCpus(), setup.config, scope);
    ForwardingRace.allocation(router, setup.generator, traffic, session.pace(), result);
  }

  private Contender plainRouter(
      String name, @Nullable Path release, TrafficPattern traffic, Scope scope, Result result)
      throws IOException {
    Setup setup = setUp(name, scope, result);
    RunningRouter.start(release, Placement.find().onOneCpu(), setup.config, scope).awaitIdle();
    return ForwardingRace.saturating(setup.generator, traffic, session.pace().turn());
  }

  private Setup setUp(String name, Scope scope, Result result) throws IOException {
    Path socket = scope.folder().resolve("memif");
    RouterConfig config =
        new RouterConfig(scope.folder()).table(session, new RouterConfig.Spread(0, 1));
    Generator generator =
        scope.own(
            new Generator(name, () -> MemifLink.accept(socket), Expectation.ROUTED_BY_MAC, result));
    return new Setup(generator, config.memifPort(socket));
  }

  private Contender macswap(TrafficPattern traffic, Scope scope, Result result) throws IOException {
    Path socket = scope.folder().resolve("memif");
    Generator generator =
        scope.own(
            new Generator(
                "testpmd macswap", () -> MemifLink.accept(socket), Expectation.UNROUTED, result));
    Deadline deadline = Deadline.after(ExternalPrograms.TIMEOUT);
    while (!Files.exists(socket)) {
      deadline.pause("the generator does not listen"); // testpmd tries to connect only once.
    }
    // Its rings are as long as Trieway's.
    String device = "net_memif0,socket-abstract=no,rsize=11,role=client,socket=" + socket;
    Testpmd testpmd =
        new Testpmd(List.of(), List.of(device), List.of("--forward-mode=macswap"), scope, result);
    testpmd.awaitLink();
    return testpmd.during(ForwardingRace.saturating(generator, traffic, session.pace().turn()));
  }

  /** Each packet goes to a random address in a random IPv4 prefix. The model gives its next hop. */
  private TrafficPattern traffic() throws Unavailable {
    RouteArray table = session.table(Family.IPV4);
    Keys keys = Keys.draw(Keys.Kind.ROUTED, table, DESTINATIONS);
    List<Address> addresses =
        IntStream.range(0, DESTINATIONS)
            .mapToObj(keys::get)
            .filter(address -> NOT_TRANSIT.stream().noneMatch(range -> range.contains(address)))
            .toList();
    if (addresses.isEmpty()) {
      throw new Unavailable("IPv4 traffic", "the table has no prefix that a router forwards to");
    }
    int[] hops = ReferenceModel.answers(table, new RouteArray(Family.IPV4), addresses);
    return new TrafficPattern(
        DESTINATIONS, i -> addresses.get(i % hops.length), i -> hops[i % hops.length]);
  }
}
