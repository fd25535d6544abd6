package dev.trieway.bench.kernel;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The kernel path's rate, in both modes and both families, beside Linux's and two XDP programs'.
 *
 * @param otherRelease the {@code trieway} command of a release to measure as well
 */
public record KernelPathCase(BenchSession session, @Nullable Path otherRelease) {
  /** The least share of its CPU that a router must use to count as the limit. */
  private static final double SATURATED_PERCENT = 90;

  public void run(Scope scope, Result result) throws IOException {
    FrameLoop linux = FrameLoop.throughLinux(session, scope);
    Function<Family, List<Contender>> ours = inBothModes("Trieway", null, scope);
    Function<Family, List<Contender>> others =
        otherRelease == null
            ? _ -> List.of()
            : inBothModes("The other release", otherRelease, scope);
    for (Family family : Family.values()) {
      List<Contender> peers =
          List.of(
              new Contender("Linux", () -> linux.circulate(family, true)),
              new Contender("bpf_fib_lookup", () -> withProgram("route", linux, family, scope)),
              new Contender("redirect only", () -> withProgram("redirect", linux, family, scope)));
      measure(family, ours.apply(family), others.apply(family), peers, result);
    }
    result.note(
        "Every router holds the full table. The frames have 128 destinations, so its lookups hit the cache; see kernel-spread.");
    result.note("The hosts checked each frame's TTL and MAC address, and no frame was lost.");
  }

  private Function<Family, List<Contender>> inBothModes(
      String name, @Nullable Path release, Scope scope) throws IOException {
    FrameLoop own = new FrameLoop(session, scope);
    FrameLoop beside = FrameLoop.throughLinux(session, scope);
    RouterConfig table = FrameLoop.withFullTable(new RouterConfig(scope.folder()), session);
    RunningRouter alone = own.start(release, table, List.of(), scope);
    RunningRouter withLinux =
        beside.start(release, new RouterConfig(scope.folder()).besideLinux(), List.of(), scope);
    return family ->
        List.of(
            own.inKernel(name + ", " + family, alone, family),
            beside.inKernel(name + " beside Linux, " + family, withLinux, family));
  }

  /** Attaches one of the C programs for a single turn. */
  private double[] withProgram(String program, FrameLoop loop, Family family, Scope scope)
      throws IOException {
    try (Scope turn = scope.inner()) {
      List<String> ports = loop.testbed.ports();
      XdpPeer.start(
          session, turn, loop.testbed.router(), program, ports.getFirst(), ports.getLast());
      return loop.circulate(family, program.equals("route"));
    }
  }

  private void measure(
      Family family,
      List<Contender> ours,
      List<Contender> others,
      List<Contender> peers,
      Result result)
      throws IOException {
    List<Contender> all = Stream.of(ours, others, peers).flatMap(List::stream).toList();
    Rounds rounds = session.pace().afterWarmUp(1, all);
    result.figure(family + " packets forwarded", "Mpps", rounds.all());
    result.figure(family + ", the router's CPU in use", "%", rounds.all(1));
    result.figure(family + ", the hosts' CPU in use", "%", rounds.all(2));
    for (Contender side : all) {
      if (rounds.of(side, 1).median() < SATURATED_PERCENT) {
        result.note(
            "The router's CPU was not the limit for "
                + side.name()
                + ", which may be faster than shown.");
      }
    }
    for (int mode = 0; mode < others.size(); mode++) {
      result.ratio(rounds.of(ours.get(mode)), rounds.of(others.get(mode)), Target.atLeast(0.97));
    }
    double[] targets = {5, 1.2, 0.7};
    for (Contender side : ours) {
      for (int peer = 0; peer < targets.length; peer++) {
        result.ratio(rounds.of(side), rounds.of(peers.get(peer)), Target.atLeast(targets[peer]));
      }
    }
  }
}
