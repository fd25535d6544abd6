package dev.trieway.bench.kernel;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.router.Testbed;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.table.Keys;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/**
 * Times a real router's XDP program on frames whose destinations are spread over the full table.
 * The frames are in memory, one for each BPF_PROG_TEST_RUN, and nothing is sent. The time of a bare
 * redirect is subtracted from every side's, which removes the kernel's own work around a program.
 */
public record SpreadCase(BenchSession session) {
  private static final RouterConfig.Spread SPREAD = new RouterConfig.Spread(Testbed.EAST, 1);

  /** So many calls take about a second. */
  private static final int KEYS_PER_SECOND = 1 << 20;

  public void run(Scope scope, Result result) throws IOException {
    Testbed own = testbed(scope);
    Testbed linux = testbed(scope);
    linux.enableLinuxForwarding();
    session.pace().progress().detail("loading Linux's tables");
    linux.addRoutes(SPREAD.routes(session.tables()));
    start(own, new RouterConfig(scope.folder()).table(session, SPREAD), scope);
    start(linux, new RouterConfig(scope.folder()).besideLinux(), scope);
    for (Family family : Family.values()) {
      XdpPeer inLinux = peer(linux, family, scope);
      Contender alone = side("Trieway, " + family, peer(own, family, scope), "attached");
      Contender beside = side("Trieway beside Linux, " + family, inLinux, "attached");
      Contender theirs = side("bpf_fib_lookup", inLinux, "route");
      Rounds rounds = session.pace().afterWarmUp(2, List.of(alone, beside, theirs));
      List<Double> sums = rounds.all(1).stream().flatMap(each -> each.values().stream()).toList();
      if (sums.stream().distinct().count() == 1 && sums.getFirst() > 0) {
        result.note("The next hops' MAC addresses have the same sum on all sides.");
      } else {
        result.fault("the sums of the next hops differ: " + rounds.all(1));
      }
      result.figure(family + ", above a bare redirect", "ns", rounds.all());
      result.speedUp(rounds.of(alone), rounds.of(theirs), Target.atLeast(8));
      result.speedUp(rounds.of(beside), rounds.of(theirs), Target.atLeast(8));
    }
  }

  /**
   * A turn returns a frame's nanoseconds above a bare redirect's, then the sum of the next hops.
   */
  private static Contender side(String name, XdpPeer peer, String program) {
    return new Contender(
        name,
        () -> {
          long bare = peer.ask("redirect")[0];
          long[] run = peer.ask(program);
          return new double[] {(run[0] - bare) / 1e3, (double) run[1]};
        });
  }

  private XdpPeer peer(Testbed testbed, Family family, Scope scope) throws IOException {
    long millis = Math.min(session.pace().turn().toMillis(), 2000);
    int count = (int) (KEYS_PER_SECOND * millis / 1000);
    Path keys = scope.folder().resolve("keys");
    Keys.draw(Keys.Kind.ROUTED, session.table(family), count).write(keys);
    return XdpPeer.start(
        session,
        scope,
        testbed.router(),
        "frames",
        testbed.port(Testbed.WEST),
        testbed.port(Testbed.EAST),
        XdpPeer.argument(Addresses.ROUTER_MAC),
        Integer.toString(family.bits()),
        keys.toString());
  }

  private static void start(Testbed testbed, RouterConfig config, Scope scope) throws IOException {
    testbed.ports().reversed().forEach(port -> config.port(port, "xdp"));
    RunningRouter.start(testbed.router().command(List.of()), config, scope).awaitIdle();
  }

  /** Each gateway has a MAC address of its own, so a frame shows which next hop was chosen. */
  private static Testbed testbed(Scope scope) throws IOException {
    Testbed testbed = new Testbed(scope);
    testbed.acceptXdp();
    testbed.addNeighbors(Testbed.EAST, Addresses::gatewayMac);
    return testbed;
  }
}
