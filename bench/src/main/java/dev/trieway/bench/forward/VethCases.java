package dev.trieway.bench.forward;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Placement;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.run.Unavailable;
import dev.trieway.bench.table.Routes;
import dev.trieway.bench.traffic.Expectation;
import dev.trieway.bench.traffic.Generator;
import dev.trieway.bench.traffic.Traffic;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/**
 * The {@code packet} and {@code xdp} ports over veth. Each side has three namespaces of its own.
 */
record VethCases(Session session) {
  private static final Traffic TRAFFIC = VethLab.traffic(Routes.NEXT_HOPS);

  void race(String type, Scope scope, Result result) throws IOException {
    VethLab lab = labFor(type, scope);
    scope.own(RunningRouter.start(wrapper(lab), config(type, scope))).awaitRest();
    List<Contender> sides = new ArrayList<>();
    sides.add(saturating(lab.generator(Rig.TRIEWAY, Expectation.ROUTED, result)));
    Target target = null;
    try {
      VethLab peerLab = labFor(type, scope);
      Testpmd testpmd = testpmd(type, peerLab, scope, result);
      sides.add(
          testpmd.during(
              saturating(peerLab.generator("testpmd af_" + type, Expectation.UNROUTED, result))));
      target = testpmd.atItsBest() ? Target.atLeast(1) : null;
    } catch (Unavailable e) {
      e.report(result);
    }
    sides.add(linux(false, scope, result));
    sides.add(linux(true, scope, result));
    Race.run(sides, target, session.pace(), result);
    result.note("Trieway holds the full table, and Linux only the 64 routes in use.");
    result.note(
        "Linux forwards on the sender's CPU. With RPS it does so on the CPU that the others get.");
  }

  void allocation(String type, Scope scope, Result result) throws IOException {
    VethLab lab = labFor(type, scope);
    RunningRouter router = scope.own(RunningRouter.startMetered(wrapper(lab), config(type, scope)));
    Generator generator = lab.generator(Rig.TRIEWAY, Expectation.ROUTED, result);
    AllocationCase.run(router, generator, TRAFFIC, AllocationCase.NOTHING, session.pace(), result);
  }

  private static VethLab labFor(String type, Scope scope) throws IOException {
    VethLab lab = new VethLab(scope);
    if (type.equals("xdp")) {
      lab.acceptXdp();
    }
    return lab;
  }

  /** Runs a command in the middle namespace, on one CPU. */
  static List<String> wrapper(VethLab lab) throws IOException {
    return lab.middle().command(Placement.find().onOneCpu());
  }

  private RouterConfig config(String type, Scope scope) throws IOException {
    RouterConfig config =
        Rig.config(session, scope, new RouterConfig.Spread(VethLab.EAST_SUBNET, 1));
    VethLab.routes().forEach(config::route);
    for (String port : List.of(VethLab.WEST, VethLab.EAST)) {
      config.port(port, type);
      if (type.equals("xdp")) {
        config.inKernel(false); // These cases measure the Java loop.
      }
    }
    return config;
  }

  /**
   * Its {@code mac} mode addresses each frame to the sink, which then does the same work for all.
   */
  private static Testpmd testpmd(String type, VethLab lab, Scope scope, Result result)
      throws IOException {
    List<String> devices =
        List.of(
            "net_af_" + type + "0,iface=" + VethLab.WEST,
            "net_af_" + type + "1,iface=" + VethLab.EAST);
    List<String> options =
        List.of("--forward-mode=mac", "--eth-peer=1," + lab.sink().mac(VethLab.EAST));
    int cpu = Placement.find().forwarder();
    return new Testpmd(
        new Testpmd.Setup(lab.middle().command(List.of()), cpu, devices, options), scope, result);
  }

  private Contender linux(boolean steered, Scope scope, Result result) throws IOException {
    VethLab lab = new VethLab(scope);
    lab.middle().sysctl("net.ipv4.ip_forward", "1");
    lab.middle()
        .ip(VethLab.routes().stream().map(route -> "route add " + route).toArray(String[]::new));
    if (steered) {
      int cpu = Placement.find().forwarder();
      String mask = Integer.toHexString(1 << cpu % 32) + ",00000000".repeat(cpu / 32);
      lab.middle().run("sh", "-c", "echo " + mask + " > /sys/class/net/west/queues/rx-0/rps_cpus");
    }
    return saturating(
        lab.generator(steered ? "Linux with RPS" : "Linux", Expectation.ROUTED, result));
  }

  private Contender saturating(Generator generator) {
    return Race.saturating(generator, TRAFFIC, session.pace().turn());
  }
}
