package dev.trieway.bench.forward;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.router.Testbed;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Case;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Placement;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Unavailable;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.bench.traffic.Expectation;
import dev.trieway.bench.traffic.Generator;
import dev.trieway.bench.traffic.TrafficPattern;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/**
 * The Java loop's {@code packet} and {@code xdp} ports over veth. Each side has its own testbed.
 */
public record VethCases(BenchSession session) {
  private static final TrafficPattern TRAFFIC = VethTraffic.to(RouteArray.NEXT_HOPS);

  /** Against testpmd with the same kind of socket, and against Linux. */
  public Case.Body race(String type) {
    return (scope, result) -> {
      Testbed ours = testbed(type, scope);
      RunningRouter.start(ours.onOneCpu(), config(type, ours, scope), scope).awaitIdle();
      List<Contender> sides = new ArrayList<>();
      sides.add(saturating("Trieway", ours, Expectation.ROUTED, scope, result));
      Target target = null;
      try {
        Testbed theirs = testbed(type, scope);
        Testpmd testpmd = testpmd(type, theirs, scope, result);
        sides.add(
            testpmd.during(
                saturating("testpmd af_" + type, theirs, Expectation.UNROUTED, scope, result)));
        target = testpmd.hasHugePages() ? Target.atLeast(1) : null;
      } catch (Unavailable e) {
        e.report(result);
      }
      sides.add(saturating("Linux", linux(false, scope), Expectation.ROUTED, scope, result));
      sides.add(
          saturating("Linux with RPS", linux(true, scope), Expectation.ROUTED, scope, result));
      ForwardingRace.run(sides, target, session.pace(), result);
      result.note("Trieway holds the full table, and Linux only the 64 routes in use.");
      result.note(
          "Linux forwards on the sender's CPU. With RPS it does so on the CPU that the others get.");
    };
  }

  public Case.Body allocation(String type) {
    return (scope, result) -> {
      Testbed testbed = testbed(type, scope);
      RunningRouter router =
          RunningRouter.startMetered(testbed.onOneCpu(), config(type, testbed, scope), scope);
      Generator generator =
          scope.own(VethTraffic.generator("Trieway", testbed, Expectation.ROUTED, result));
      ForwardingRace.allocation(router, generator, TRAFFIC, session.pace(), result);
    };
  }

  private static Testbed testbed(String type, Scope scope) throws IOException {
    Testbed testbed = VethTraffic.testbed(scope);
    if (type.equals("xdp")) {
      testbed.acceptXdp();
    }
    return testbed;
  }

  private RouterConfig config(String type, Testbed testbed, Scope scope) throws IOException {
    RouterConfig config = new RouterConfig(scope.folder()).table(session, VethTraffic.SPREAD);
    VethTraffic.routes().forEach(config::route);
    for (String port : testbed.ports()) {
      config.port(port, type);
      if (type.equals("xdp")) {
        config.inKernel(false); // These cases measure the Java loop.
      }
    }
    return config;
  }

  /**
   * The {@code mac} mode addresses each frame to the east host, which then works as for a router.
   */
  private static Testpmd testpmd(String type, Testbed testbed, Scope scope, Result result)
      throws IOException {
    List<String> devices =
        List.of(
            "net_af_" + type + "0,iface=" + testbed.port(Testbed.WEST),
            "net_af_" + type + "1,iface=" + testbed.port(Testbed.EAST));
    String eastMac = Addresses.mac(Addresses.gatewayMac(Testbed.EAST));
    List<String> options = List.of("--forward-mode=mac", "--eth-peer=1," + eastMac);
    return new Testpmd(testbed.router().command(List.of()), devices, options, scope, result);
  }

  private static Testbed linux(boolean withRps, Scope scope) throws IOException {
    Testbed testbed = VethTraffic.testbed(scope);
    testbed.enableLinuxForwarding();
    testbed.addRoutes(VethTraffic.routes());
    if (withRps) {
      int cpu = Placement.find().forwarder();
      String mask = Integer.toHexString(1 << cpu % 32) + ",00000000".repeat(cpu / 32);
      String file = "/sys/class/net/" + testbed.port(Testbed.WEST) + "/queues/rx-0/rps_cpus";
      testbed.router().run("sh", "-c", "echo " + mask + " > " + file);
    }
    return testbed;
  }

  private Contender saturating(
      String name, Testbed testbed, Expectation expectation, Scope scope, Result result)
      throws IOException {
    Generator generator = scope.own(VethTraffic.generator(name, testbed, expectation, result));
    return ForwardingRace.saturating(generator, TRAFFIC, session.pace().turn());
  }
}
