package dev.trieway.bench.kernel;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.router.Testbed;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.ExternalPrograms;
import dev.trieway.bench.run.Placement;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Sleep;
import dev.trieway.control.metrics.Stats;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Deadline;
import java.io.IOException;
import java.time.Duration;
import java.util.List;

/** Trieway beside Linux, against Linux alone with the same firewall. */
public record FirewallCases(BenchSession session) {
  /** A BGP edge: bogons, a check of the LAN's sources, and no tracking of transit. */
  private static final String EDGE =
      """
      table inet edge {
        set bogons4 { type ipv4_addr; flags interval; elements = { 0.0.0.0/8, 10.0.0.0/8, 100.64.0.0/10,
          127.0.0.0/8, 169.254.0.0/16, 172.16.0.0/12, 192.168.0.0/16, 224.0.0.0/3 }; }
        set bogons6 { type ipv6_addr; flags interval; elements = { fc00::/7, 2001:db8::/32 }; }
        chain raw { type filter hook prerouting priority raw; fib daddr type != local notrack; }
        chain input { type filter hook input priority 0; policy drop; ct state established,related accept;
          iif lo accept; meta l4proto { icmp, icmpv6 } accept; tcp dport { 22, 179 } accept; }
        chain forward { type filter hook forward priority 0; policy accept;
          iifname { "UPLINK", "up2" } ip saddr @bogons4 counter drop
          iifname { "UPLINK", "up2" } ip6 saddr @bogons6 counter drop
          iifname "LAN" ip saddr != 198.19.0.0/25 counter drop
          counter
        }
      }
      """;

  /** An office's gateway. */
  private static final String OFFICE =
      """
      table inet filter { chain forward { type filter hook forward priority 0; policy drop;
        ct state established,related accept; iifname "LAN" oifname "UPLINK" accept; }; }
      table ip nat { chain post { type nat hook postrouting priority srcnat; oifname "UPLINK" masquerade; }; }
      """;

  private static final int NEVER_REPEATED = 2_000_000_000;

  public void edge(Scope scope, Result result) throws IOException {
    FrameLoop linux = loop(EDGE, scope);
    FrameLoop beside = loop(EDGE, scope);
    linux.loadLinuxTable();
    beside.loadLinuxTable();
    RunningRouter router = start(beside, scope);
    for (Family family : Family.values()) {
      Contender ours = beside.inKernel("Trieway, " + family, router, family);
      race(family.toString(), router, ours, () -> linux.circulate(family, true), 6, result);
    }
  }

  public void office(Scope scope, Result result) throws IOException {
    FrameLoop linux = loop(OFFICE, scope);
    FrameLoop beside = loop(OFFICE, scope);
    for (FrameLoop loop : List.of(linux, beside)) {
      loop.testbed.addRoutes(FrameLoop.routes());
    }
    RunningRouter router = start(beside, scope);
    for (int flows : List.of(1, 10_000)) {
      String what = flows == 1 ? "one flow" : "%,d flows".formatted(flows);
      linux.flows = flows;
      beside.flows = flows;
      linux.circulate(Family.IPV4, true);
      beside.circulate(Family.IPV4, true, () -> awaitTakeover(router));
      Contender ours = beside.inKernel("Trieway, " + what, router, Family.IPV4);
      race(
          what, router, ours, () -> linux.circulate(Family.IPV4, true), flows == 1 ? 6 : 4, result);
    }
    Contender ours = new Contender("Trieway, new connections", () -> onlyNewConnections(beside));
    race("new connections", router, ours, () -> onlyNewConnections(linux), 0.85, result);
    result.note(
        "UDP through masquerade, half of it answers. A new connection is one datagram and its answer.");
  }

  /**
   * Waits until the kernel path carries every flow. That takes over two seconds, since Linux must
   * first mark each UDP connection as assured.
   */
  private static void awaitTakeover(RunningRouter router) throws IOException {
    Deadline deadline = Deadline.after(ExternalPrograms.TIMEOUT);
    Stats before;
    do {
      deadline.pause("the kernel path has not taken the connections over");
      before = router.stats();
      Sleep.through(Duration.ofMillis(500));
    } while (FrameLoop.kernelShare(before, router.stats()) < 0.999);
  }

  private static double[] onlyNewConnections(FrameLoop loop) throws IOException {
    loop.flows = NEVER_REPEATED;
    loop.testbed.router().run("conntrack", "-F");
    return loop.circulate(Family.IPV4, true);
  }

  private static void pin(RunningRouter router, int cpu) throws IOException {
    ExternalPrograms.run(
        List.of("taskset", "-apc", Integer.toString(cpu), Long.toString(router.pid())));
  }

  private FrameLoop loop(String rules, Scope scope) throws IOException {
    ExternalPrograms.require("nft", "nftables");
    ExternalPrograms.require("conntrack", "conntrack");
    FrameLoop loop = new FrameLoop(session, scope);
    loop.testbed.enableLinuxForwarding();
    loop.testbed
        .router()
        .run(
            "nft",
            rules
                .replace("LAN", loop.testbed.port(Testbed.WEST))
                .replace("UPLINK", loop.testbed.port(Testbed.EAST)));
    return loop;
  }

  private static RunningRouter start(FrameLoop loop, Scope scope) throws IOException {
    return loop.start(null, new RouterConfig(scope.folder()).besideLinux(), List.of(), scope);
  }

  private void race(
      String what,
      RunningRouter router,
      Contender ours,
      Contender.Turn alone,
      double target,
      Result result)
      throws IOException {
    // The router keeps reading its connections during Linux's turns, so it leaves Linux's CPU.
    Placement cpus = Placement.find();
    Contender linux =
        new Contender(
            "Linux, " + what,
            () -> {
              pin(router, cpus.generator());
              double[] turn = alone.take();
              pin(router, cpus.forwarder());
              return turn;
            });
    List<Contender> sides = List.of(ours, linux);
    Rounds rounds = session.pace().afterWarmUp(1, sides);
    result.figure("Packets forwarded, " + what, "Mpps", rounds.all());
    result.figure("The router's CPU in use, " + what, "%", rounds.all(1));
    result.ratio(rounds.of(ours), rounds.of(linux), Target.atLeast(target));
  }
}
