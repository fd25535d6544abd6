package dev.trieway.bench.forward;

import dev.trieway.bench.forward.Destinations.Sizes;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.CProgram;
import dev.trieway.bench.run.Child;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Placement;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.run.Unavailable;
import dev.trieway.bench.table.Routes;
import dev.trieway.bench.traffic.Expectation;
import dev.trieway.bench.traffic.Generator;
import dev.trieway.bench.traffic.Link;
import dev.trieway.bench.traffic.MemifLink;
import dev.trieway.bench.traffic.SocketLink;
import dev.trieway.bench.traffic.Traffic;
import dev.trieway.control.metrics.Stats;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.lab.Deadline;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The router over memif and udp, whole on one CPU, against peers that route nothing. */
record PeerCases(Session session, Destinations destinations) {
  private static final String MACSWAP = "testpmd macswap";

  /** flowgen sends to the 1,024 addresses from here on: 16 for each next hop. */
  private static final int FLOWGEN_FIRST = Address.parse("10.253.0.0").toInt();

  /** Both sides are driven by testpmd's flowgen. */
  void drivenByTestpmd(Scope scope, Result result) throws IOException {
    Path socket = scope.folder().resolve("memif");
    Testpmd driver = flowgen(socket, scope, result);
    RouterConfig config =
        Rig.config(session, scope, new RouterConfig.Spread(0, 1)).memifPort(socket);
    for (int hop = 0; hop < Routes.NEXT_HOPS; hop++) {
      Prefix flows = new Prefix(Address.ipv4(FLOWGEN_FIRST + 16 * hop), 28);
      config.route(flows + " via " + Addresses.gateway(Family.IPV4, 0, hop));
    }
    RunningRouter router = scope.own(RunningRouter.start(Placement.find().onOneCpu(), config));
    router.awaitRest();

    List<Contender> sides = new ArrayList<>(List.of(driver.driving(Rig.TRIEWAY, turn())));
    sides.add(drivenMacswap(MACSWAP, "client", scope, result));
    if (driver.atItsBest()) {
      sides.add(drivenMacswap(MACSWAP + ", zero-copy", "client,zero-copy=yes", scope, result));
    }
    Target target = driver.atItsBest() ? Target.atLeast(0.8) : null;
    againstLineRate(Race.run(sides, target, session.pace(), result), result);
    checkSpread(router.stats(), result);
  }

  /** testpmd reads nothing of what comes back, so the router's counters have to vouch for it. */
  private static void checkSpread(Stats stats, Result result) {
    long used = stats.nextHops().stream().filter(hop -> hop.packets() > 0).count();
    if (used == Routes.NEXT_HOPS) {
      result.note(
          "flowgen has 1,024 destinations, and the router's counters show all 64 next hops in use.");
    } else {
      result.fault(
          "the router used "
              + used
              + " next hops, not 64; it dropped "
              + stats.dropped()
              + " packets");
    }
  }

  private Contender drivenMacswap(String name, String role, Scope scope, Result result)
      throws IOException {
    Path socket = scope.folder().resolve("memif");
    Testpmd driver = flowgen(socket, scope, result);
    Testpmd macswap = macswap(socket, role, scope, result);
    return macswap.during(driver.driving(name, turn()));
  }

  /** Both sides are driven by our generator, to destinations all over the table. */
  void drivenByUs(@Nullable Path otherRelease, Scope scope, Result result) throws IOException {
    Traffic traffic = destinations.routed(Sizes.SMALLEST);
    List<Contender> sides = ours(Rig::memif, traffic, scope, result);
    try {
      Path socket = scope.folder().resolve("memif");
      Generator generator =
          Rig.generator(
              MACSWAP, () -> MemifLink.accept(socket), Expectation.UNROUTED, scope, result);
      Deadline deadline = Deadline.after(Duration.ofSeconds(60));
      while (!Files.exists(socket)) {
        deadline.pause("the generator does not listen"); // testpmd tries to connect only once.
      }
      Testpmd macswap = macswap(socket, "client", scope, result);
      sides.add(macswap.during(Race.saturating(generator, traffic, turn())));
    } catch (Unavailable e) {
      e.report(result);
    }
    Target target = sides.size() > 1 ? Target.atLeast(0.9) : null;
    if (otherRelease != null) {
      Rig rig = Rig.memif(session, scope, result);
      scope
          .own(RunningRouter.startOther(otherRelease, Placement.find().onOneCpu(), rig.config()))
          .awaitRest();
      sides.add(
          new Contender(
              "The other release", Race.saturating(rig.generator(), traffic, turn()).turn()));
    }
    againstLineRate(Race.run(sides, target, session.pace(), result), result);
  }

  void againstRelay(Scope scope, Result result) throws IOException {
    Traffic traffic = destinations.routed(Sizes.SMALLEST);
    List<Contender> sides = ours(Rig::udp, traffic, scope, result);
    try {
      sides.add(Race.saturating(relay(scope, result), traffic, turn()));
    } catch (Unavailable e) {
      e.report(result);
    }
    Race.run(sides, Target.atLeast(0.9), session.pace(), result);
  }

  private Generator relay(Scope scope, Result result) throws IOException {
    List<InetSocketAddress> free = Addresses.freeUdp(Link.PORTS + 1);
    List<String> command = new ArrayList<>(Placement.find().onOneCpu());
    command.add(CProgram.compile("udp_relay", session.folder(), List.of()).toString());
    command.add(Integer.toString(free.getLast().getPort()));
    command.add(Integer.toString(free.getFirst().getPort()));
    scope.own(Child.start("the C relay", command)).await("ready"::equals);
    return Rig.generator(
        "C relay",
        () -> SocketLink.udp(free.subList(0, Link.PORTS), free.getLast()),
        Expectation.UNROUTED,
        scope,
        result);
  }

  private List<Contender> ours(Rig.Builder builder, Traffic traffic, Scope scope, Result result)
      throws IOException {
    Rig rig = builder.build(session, scope, result);
    scope.own(RunningRouter.start(Placement.find().onOneCpu(), rig.config())).awaitRest();
    return new ArrayList<>(List.of(Race.saturating(rig.generator(), traffic, turn())));
  }

  private static Testpmd flowgen(Path socket, Scope scope, Result result) throws IOException {
    return onMemif(
        Placement.find().generator(), Testpmd.memif(socket, "server"), "flowgen", scope, result);
  }

  private static Testpmd macswap(Path socket, String role, Scope scope, Result result)
      throws IOException {
    Testpmd macswap =
        onMemif(
            Placement.find().forwarder(), Testpmd.memif(socket, role), "macswap", scope, result);
    macswap.awaitLink();
    return macswap;
  }

  private static Testpmd onMemif(int cpu, String device, String mode, Scope scope, Result result)
      throws IOException {
    List<String> options = List.of("--forward-mode=" + mode);
    return new Testpmd(new Testpmd.Setup(List.of(), cpu, List.of(device), options), scope, result);
  }

  private static void againstLineRate(Samples mpps, Result result) {
    result.score(mpps.times(100 / Race.LINE_RATE_MPPS).named("Trieway, of 14.88 Mpps"), "%", null);
  }

  private Duration turn() {
    return session.pace().turn();
  }
}
