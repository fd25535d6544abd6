package dev.trieway.bench.kernel;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.EdgeRules;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Case;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.channels.DatagramChannel;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Filters, samples and limits on the kernel path, beside nftables. */
public record KernelFilterCases(Session session) {
  private static final int LIMIT_PPS = 20_000;
  private static final Pattern COUNTER = Pattern.compile("counter packets (\\d+)");

  private interface Count {
    long read() throws IOException;
  }

  public List<Case> all() {
    return List.of(
        new Case(
            "kernel-filter", "The kernel path with 20 rules, a large set and sFlow", this::race),
        new Case("kernel-drop", "Dropping by a set of 100,000 prefixes", this::drop),
        new Case(
            "kernel-limit", "A rate limit on the kernel path, at twice its rate", this::limit));
  }

  private void race(Scope scope, Result result) throws IOException {
    EdgeRules rules = new EdgeRules(List.of(), scope);
    Circuit filtered = new Circuit(session, scope);
    Circuit plain = new Circuit(session, scope);
    Circuit linux = new Circuit(session, scope);
    session.pace().progress().detail("loading Linux's tables");
    linux.loadLinux();
    rules.load(linux.router, "inet", "forward", EdgeRules.all().size());
    RouterConfig config = rules.addSet(fullTable(scope));
    DatagramChannel collector = filtered.router.call(() -> EdgeRules.addCollector(config, scope));
    RunningRouter router = KernelCases.start(filtered, config, EdgeRules.all(), scope);
    List<Contender> sides =
        List.of(
            KernelCases.inKernel("Trieway, with them", filtered, router, Family.IPV4),
            KernelCases.inKernel(
                "Trieway, without",
                plain,
                KernelCases.start(plain, fullTable(scope), scope),
                Family.IPV4),
            new Contender("Linux with nftables", () -> linux.circulate(Family.IPV4, true)));
    Rounds.alternate(sides, 2, session.pace().progress());
    Rounds rounds = session.pace().alternate(sides);
    result.figure("Packets forwarded", "Mpps", rounds.all());
    result.figure("The router's CPU in use", "%", rounds.all(1));
    result.ratio(rounds.of(sides.get(0)), rounds.of(sides.get(1)), Target.atLeast(0.7));
    result.ratio(rounds.of(sides.get(0)), rounds.of(sides.get(2)), Target.atLeast(4));
    EdgeRules.confirm(router, collector, result);
    result.note("The frames have 128 addresses, so lookups hit the cache. Linux takes no samples.");
  }

  private void drop(Scope scope, Result result) throws IOException {
    EdgeRules rules = new EdgeRules(Circuit.westAddresses(), scope);
    Circuit ours = new Circuit(session, scope);
    Circuit linux = new Circuit(session, scope);
    rules.load(linux.router, "netdev", "ingress device " + linux.ports.getFirst(), 1);
    RunningRouter router =
        KernelCases.start(
            ours, rules.addSet(fullTable(scope)), EdgeRules.all().subList(0, 1), scope);
    List<Contender> sides =
        List.of(
            dropping("Trieway", ours, () -> router.stats().drops().getOrDefault("filtered", 0L)),
            dropping(
                "nftables at netdev ingress",
                linux,
                () -> {
                  Matcher counter =
                      COUNTER.matcher(
                          linux.router.run("nft", "list", "chain", "netdev", "edge", "rules"));
                  return counter.find() ? Long.parseLong(counter.group(1)) : 0;
                }));
    Rounds rounds = session.pace().alternate(sides);
    result.figure("Packets dropped in a second of CPU time", "Mpps", rounds.all());
    result.ratio(rounds.of(sides.getFirst()), rounds.of(sides.getLast()), Target.atLeast(3));
    Map<String, Long> paths = router.stats().paths();
    if (paths.getOrDefault("batch", 0L) + paths.getOrDefault("general", 0L) > 0) {
      result.fault("some packets left the kernel path: " + paths);
    }
    result.note(
        "Bursts of 240 frames from 64 of the set's addresses. The time is that of the receiving thread, with its waking and freeing the frames.");
  }

  private static Contender dropping(String name, Circuit circuit, Count dropped) {
    return new Contender(
        name,
        () -> {
          long before = dropped.read();
          long timeNs = circuit.flood();
          return new double[] {1e3 * (dropped.read() - before) / timeNs};
        });
  }

  private void limit(Scope scope, Result result) throws IOException {
    Circuit circuit = new Circuit(session, scope);
    RouterConfig config = new RouterConfig(scope.folder());
    Circuit.routes().forEach(config::route);
    KernelCases.start(circuit, config, List.of("limit " + LIMIT_PPS + "pps"), scope);
    Duration turn = session.pace().turn().multipliedBy(5);
    Contender side =
        new Contender(
            "Trieway",
            () ->
                new double[] {100 * Math.abs(circuit.offer(2 * LIMIT_PPS, turn) / LIMIT_PPS - 1)});
    result.score(
        session.pace().alternate(List.of(side)).of(side).named("Distance from the limit"),
        "%",
        Target.atMost(5));
  }

  private RouterConfig fullTable(Scope scope) throws IOException {
    RouterConfig config =
        new RouterConfig(scope.folder()).table(session.tables(), Circuit.SPREAD, session.folder());
    Circuit.routes().forEach(config::route);
    return config;
  }
}
