package dev.trieway.bench.kernel;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.EdgeRules;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.router.Testbed;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.channels.DatagramChannel;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Filters, samples and limits on the kernel path, beside nftables. */
public record KernelFilterCases(BenchSession session) {
  private static final Pattern COUNTER = Pattern.compile("counter packets (\\d+)");

  private interface Count {
    long read() throws IOException;
  }

  public void race(Scope scope, Result result) throws IOException {
    EdgeRules rules = new EdgeRules(List.of(), scope);
    FrameLoop filtered = new FrameLoop(session, scope);
    FrameLoop plain = new FrameLoop(session, scope);
    FrameLoop linux = FrameLoop.throughLinux(session, scope);
    rules.load(linux.testbed.router(), "inet", "forward", EdgeRules.all().size());
    RouterConfig config = rules.addSet(fullTable(scope));
    DatagramChannel collector =
        filtered.testbed.router().call(() -> EdgeRules.addCollector(config, scope));
    RunningRouter router = filtered.start(null, config, EdgeRules.all(), scope);
    List<Contender> sides =
        List.of(
            filtered.inKernel("Trieway, with them", router, Family.IPV4),
            plain.inKernel(
                "Trieway, without",
                plain.start(null, fullTable(scope), List.of(), scope),
                Family.IPV4),
            new Contender("Linux with nftables", () -> linux.circulate(Family.IPV4, true)));
    Rounds rounds = session.pace().afterWarmUp(2, sides);
    result.figure("Packets forwarded", "Mpps", rounds.all());
    result.figure("The router's CPU in use", "%", rounds.all(1));
    result.ratio(rounds.of(sides.get(0)), rounds.of(sides.get(1)), Target.atLeast(0.7));
    result.ratio(rounds.of(sides.get(0)), rounds.of(sides.get(2)), Target.atLeast(4));
    EdgeRules.confirm(router, collector, result);
    result.note("The frames have 128 addresses, so lookups hit the cache. Linux takes no samples.");
  }

  public void drop(Scope scope, Result result) throws IOException {
    EdgeRules rules = new EdgeRules(FrameLoop.westAddresses(), scope);
    FrameLoop ours = new FrameLoop(session, scope);
    FrameLoop linux = new FrameLoop(session, scope);
    rules.load(
        linux.testbed.router(), "netdev", "ingress device " + linux.testbed.port(Testbed.WEST), 1);
    RunningRouter router =
        ours.start(null, rules.addSet(fullTable(scope)), EdgeRules.all().subList(0, 1), scope);
    List<Contender> sides =
        List.of(
            dropping("Trieway", ours, () -> router.stats().drops().getOrDefault("filtered", 0L)),
            dropping(
                "nftables at netdev ingress",
                linux,
                () -> {
                  Matcher counter =
                      COUNTER.matcher(
                          linux
                              .testbed
                              .router()
                              .run("nft", "list", "chain", "netdev", "edge", "rules"));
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

  private static Contender dropping(String name, FrameLoop loop, Count dropped) {
    return new Contender(
        name,
        () -> {
          long before = dropped.read();
          long timeNs = loop.flood();
          return new double[] {1e3 * (dropped.read() - before) / timeNs};
        });
  }

  private RouterConfig fullTable(Scope scope) throws IOException {
    return FrameLoop.withFullTable(new RouterConfig(scope.folder()), session);
  }
}
