package dev.trieway.bench.kernel;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.Labs;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Child;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Placement;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.run.Sleep;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.time.Duration;
import java.util.List;

/** Trieway beside Linux, against Linux alone with the same firewall. */
record FirewallCases(Session session) {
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

  /** Linux calls a UDP connection assured after two seconds. */
  private static final Duration UNTIL_INSTALLED = Duration.ofSeconds(6);

  void edge(Scope scope, Result result) throws IOException {
    Circuit linux = circuit(EDGE, scope);
    Circuit beside = circuit(EDGE, scope);
    session.pace().progress().detail("loading Linux's tables");
    linux.loadRoutes();
    beside.loadRoutes();
    RunningRouter router = start(beside, scope);
    for (Family family : Family.values()) {
      Contender ours = KernelCases.inKernel("Trieway, " + family, beside, router, family);
      race(family.toString(), router, ours, () -> linux.circulate(family, true), 6, result);
    }
  }

  void office(Scope scope, Result result) throws IOException {
    Circuit linux = circuit(OFFICE, scope);
    Circuit beside = circuit(OFFICE, scope);
    for (Circuit circuit : List.of(linux, beside)) {
      Labs.addRoutes(circuit.router, Circuit.routes().stream(), scope);
    }
    RunningRouter router = start(beside, scope);
    for (int flows : List.of(1, 10_000)) {
      String what = flows == 1 ? "one flow" : "%,d flows".formatted(flows);
      linux.flows = flows;
      beside.flows = flows;
      linux.circulate(Family.IPV4, true);
      beside.circulate(Family.IPV4, true, () -> Sleep.through(UNTIL_INSTALLED));
      Contender ours = KernelCases.inKernel("Trieway, " + what, beside, router, Family.IPV4);
      race(
          what, router, ours, () -> linux.circulate(Family.IPV4, true), flows == 1 ? 6 : 4, result);
    }
    Contender ours = new Contender("Trieway, new connections", () -> fresh(beside));
    race("new connections", router, ours, () -> fresh(linux), 0.85, result);
    result.note(
        "UDP through masquerade, half of it answers. A new connection is one datagram and its answer.");
  }

  private static double[] fresh(Circuit circuit) throws IOException {
    circuit.flows = NEVER_REPEATED;
    circuit.router.run("conntrack", "-F");
    return circuit.circulate(Family.IPV4, true);
  }

  private static void move(RunningRouter router, int cpu) throws IOException {
    Child.run(List.of("taskset", "-apc", Integer.toString(cpu), Long.toString(router.pid())));
  }

  private Circuit circuit(String rules, Scope scope) throws IOException {
    Child.require("nft", "nftables");
    Child.require("conntrack", "conntrack");
    Circuit circuit = new Circuit(session, scope);
    circuit.startLinux();
    circuit.router.run(
        "nft",
        rules.replace("LAN", circuit.ports.getFirst()).replace("UPLINK", circuit.ports.getLast()));
    return circuit;
  }

  private static RunningRouter start(Circuit circuit, Scope scope) throws IOException {
    return KernelCases.start(circuit, new RouterConfig(scope.folder()).besideLinux(), scope);
  }

  private void race(
      String what,
      RunningRouter router,
      Contender ours,
      Contender.Turn alone,
      double target,
      Result result)
      throws IOException {
    // The router goes on reading its connections, which must not be at Linux's cost.
    Placement cpus = Placement.find();
    Contender linux =
        new Contender(
            "Linux, " + what,
            () -> {
              move(router, cpus.generator());
              double[] turn = alone.take();
              move(router, cpus.forwarder());
              return turn;
            });
    List<Contender> sides = List.of(ours, linux);
    Rounds.alternate(sides, 1, session.pace().progress());
    Rounds rounds = session.pace().alternate(sides);
    result.figure("Packets forwarded, " + what, "Mpps", rounds.all());
    result.figure("The router's CPU in use, " + what, "%", rounds.all(1));
    result.ratio(rounds.of(ours), rounds.of(linux), Target.atLeast(target));
  }
}
