package dev.trieway.bench.kernel;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Case;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Placement;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.control.metrics.Stats;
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
 * @param otherRelease the {@code trieway} command of a release to race too
 */
public record KernelCases(Session session, @Nullable Path otherRelease) {
  /** The least share of its CPU that a router must use to count as the limit. */
  private static final double SATURATED_PERCENT = 90;

  /** One family's contenders: ours, the other release's in the same modes, and the peers. */
  private record Field(
      Family family, List<Contender> ours, List<Contender> others, List<Contender> peers) {}

  public List<Case> all() {
    return List.of(
        new Case("kernel-veth", "64-byte frames over veth, on the kernel path", this::race),
        new Case(
            "kernel-spread",
            "The whole program, on frames to the whole table",
            new SpreadCases(session)::againstLinux),
        new Case(
            "kernel-cpus",
            "The same from two CPUs at once, with a limit and sFlow",
            new SpreadCases(session)::onTwoCpus),
        new Case(
            "firewall-edge",
            "Beside Linux, under a BGP edge's stateless rules",
            new FirewallCases(session)::edge),
        new Case(
            "firewall-office",
            "Beside Linux, under a stateful firewall with NAT",
            new FirewallCases(session)::office),
        new Case(
            "kernel-lookup",
            "One lookup in the kernel, of routed keys",
            new LookupCase(session)::run),
        new Case(
            "kernel-changes",
            "Route changes with the kernel path on and off",
            new ChangesCase(session)::run),
        new Case(
            "kernel-restart",
            "Restarts with linger, under traffic",
            false,
            new RestartCase(session)::run),
        new Case(
            "veth-tcp",
            "One TCP stream over veth, by each kind of port",
            new TcpCase(session)::run));
  }

  private void race(Scope scope, Result result) throws IOException {
    Circuit linux = new Circuit(session, scope);
    session.pace().progress().detail("loading Linux's tables");
    linux.loadLinux();
    List<Function<Family, Contender>> ours = inBothModes("Trieway", null, scope);
    List<Function<Family, Contender>> others =
        otherRelease == null ? List.of() : inBothModes("The other release", otherRelease, scope);
    for (Family family : Family.values()) {
      judge(
          new Field(
              family,
              ours.stream().map(side -> side.apply(family)).toList(),
              others.stream().map(side -> side.apply(family)).toList(),
              List.of(
                  new Contender("Linux", () -> linux.circulate(family, true)),
                  program("bpf_fib_lookup", "route", linux, family),
                  program("redirect only", "redirect", linux, family))),
          result);
    }
    result.note(
        "Every router holds the full table. The frames have 128 destinations, so its lookups hit the cache; see kernel-spread.");
    result.note("The hosts checked each frame's TTL and MAC address, and no frame was lost.");
  }

  private List<Function<Family, Contender>> inBothModes(
      String name, @Nullable Path release, Scope scope) throws IOException {
    Circuit own = new Circuit(session, scope);
    Circuit beside = new Circuit(session, scope);
    beside.loadLinux();
    RouterConfig table =
        new RouterConfig(scope.folder()).table(session.tables(), Circuit.SPREAD, session.folder());
    Circuit.routes().forEach(table::route);
    RunningRouter alone = start(release, own, table, List.of(), scope);
    RunningRouter second =
        start(release, beside, new RouterConfig(scope.folder()).besideLinux(), List.of(), scope);
    return List.of(
        family -> inKernel(name + ", " + family, own, alone, family),
        family -> inKernel(name + " beside Linux, " + family, beside, second, family));
  }

  /** Starts a router, whose own threads share the CPU with its forwarding. */
  static RunningRouter start(Circuit circuit, RouterConfig config, Scope scope) throws IOException {
    return start(circuit, config, List.of(), scope);
  }

  /** The same, with these rules on each port. */
  static RunningRouter start(Circuit circuit, RouterConfig config, List<String> rules, Scope scope)
      throws IOException {
    return start(null, circuit, config, rules, scope);
  }

  private static RunningRouter start(
      @Nullable Path release, Circuit circuit, RouterConfig config, List<String> rules, Scope scope)
      throws IOException {
    circuit.ports.forEach(port -> config.port(port, "xdp").filter(rules));
    List<String> wrapper = circuit.router.command(Placement.find().onOneCpu());
    RunningRouter router =
        scope.own(
            release == null
                ? RunningRouter.start(wrapper, config)
                : RunningRouter.startOther(release, wrapper, config));
    router.awaitRest();
    return router;
  }

  /** A turn fails unless the router's counters show that the kernel path did the work. */
  static Contender inKernel(String name, Circuit circuit, RunningRouter router, Family family) {
    return new Contender(
        name,
        () -> {
          Stats before = router.stats();
          double[] turn = circuit.circulate(family, true);
          Stats after = router.stats();
          long taken =
              after.paths().getOrDefault("kernel", 0L) - before.paths().getOrDefault("kernel", 0L);
          if (taken < 0.99 * (after.received() - before.received()) || taken == 0) {
            throw new IOException(
                name
                    + " took only "
                    + taken
                    + " packets in the kernel, and left "
                    + after.leftToLinux()
                    + ": "
                    + router.command("port", "show"));
          }
          return turn;
        });
  }

  private Contender program(String name, String program, Circuit circuit, Family family) {
    return new Contender(
        name,
        () -> {
          try (XdpPeer _ =
              XdpPeer.start(
                  session,
                  circuit.router,
                  program,
                  circuit.ports.getFirst(),
                  circuit.ports.getLast())) {
            return circuit.circulate(family, program.equals("route"));
          }
        });
  }

  private void judge(Field field, Result result) throws IOException {
    List<Contender> all =
        Stream.of(field.ours, field.others, field.peers).flatMap(List::stream).toList();
    Rounds.alternate(all, 1, session.pace().progress());
    Rounds rounds = session.pace().alternate(all);
    result.figure(field.family + " packets forwarded", "Mpps", rounds.all());
    result.figure(field.family + ", the router's CPU in use", "%", rounds.all(1));
    result.figure(field.family + ", the hosts' CPU in use", "%", rounds.all(2));
    for (Contender side : all) {
      if (rounds.of(side, 1).median() < SATURATED_PERCENT) {
        result.note(
            "The router's CPU was not the limit for "
                + side.name()
                + ", which may be faster than shown.");
      }
    }
    for (int mode = 0; mode < field.others.size(); mode++) {
      result.ratio(
          rounds.of(field.ours.get(mode)), rounds.of(field.others.get(mode)), Target.atLeast(0.97));
    }
    double[] targets = {5, 1.2, 0.7};
    for (Contender side : field.ours) {
      for (int peer = 0; peer < targets.length; peer++) {
        result.ratio(
            rounds.of(side), rounds.of(field.peers.get(peer)), Target.atLeast(targets[peer]));
      }
    }
  }
}
