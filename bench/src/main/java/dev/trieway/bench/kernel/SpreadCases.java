package dev.trieway.bench.kernel;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Score;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.Labs;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Child;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Placement;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.Routes;
import dev.trieway.control.tools.Loopback;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * A real router's whole program, on frames whose destinations are spread over the full table. The
 * frames are in memory, one for each BPF_PROG_TEST_RUN, and nothing is sent. A bare redirect's time
 * is taken off every side's, and with it the kernel's own work around a program.
 */
record SpreadCases(Session session) {
  private static final String IN = "west";
  private static final String OUT = "east";
  private static final RouterConfig.Spread SPREAD = new RouterConfig.Spread(1, 1);

  /** So many calls take about a second, and eight times as many frames that a program makes. */
  private static final int KEYS_PER_SECOND = 1 << 20;

  void againstLinux(Scope scope, Result result) throws IOException {
    Namespace own = network(scope);
    Namespace linux = network(scope);
    linux.sysctl("net.ipv4.ip_forward", "1");
    linux.sysctl("net.ipv6.conf.all.forwarding", "1");
    session.pace().progress().detail("loading Linux's tables");
    for (Family family : Family.values()) {
      Labs.addRoutes(linux, Labs.lines(session.table(family), SPREAD), scope);
    }
    start(own, ownTable(scope).port(OUT, "xdp").port(IN, "xdp"), scope);
    RouterConfig beside = new RouterConfig(scope.folder()).besideLinux();
    start(linux, beside.port(OUT, "xdp").port(IN, "xdp"), scope);
    for (Family family : Family.values()) {
      XdpPeer inLinux = peer(linux, family, 1, scope);
      List<Contender> ours =
          List.of(
              side("Trieway, " + family, peer(own, family, 1, scope), "attached", 1),
              side("Trieway beside Linux, " + family, inLinux, "attached", 1));
      Contender theirs = side("bpf_fib_lookup", inLinux, "route", 1);
      Rounds rounds = race(Stream.concat(ours.stream(), Stream.of(theirs)).toList(), result);
      result.figure(family + ", above a bare redirect", "ns", rounds.all());
      for (Contender side : ours) {
        Samples speed = rounds.of(theirs).over(rounds.of(side));
        result.score(
            speed.named(side.name() + " / bpf_fib_lookup, in speed"),
            Score.TIMES,
            Target.atLeast(8));
      }
    }
  }

  /**
   * Every packet is counted, pays a limit that is never reached, and may be sampled. A program in
   * the kernel makes the frames, since two threads' system calls slow each other, whatever they
   * run.
   */
  void onTwoCpus(Scope scope, Result result) throws IOException {
    Placement _ = Placement.find();
    Namespace own = network(scope);
    DatagramSocket collector = scope.own(own.call(() -> new DatagramSocket(0, Loopback.ADDRESS)));
    RouterConfig config =
        ownTable(scope)
            .sflow(new InetSocketAddress(Loopback.ADDRESS, collector.getLocalPort()), 1000)
            .port(OUT, "xdp")
            .port(IN, "xdp")
            .filter(List.of("limit 100gbit"));
    start(own, config, scope);
    for (Family family : Family.values()) {
      XdpPeer peer = peer(own, family, 8, scope);
      Contender one = side("One CPU", peer, "fed", 1);
      Contender two = side("Two CPUs", peer, "fed", 2);
      Rounds rounds = race(List.of(one, two), result);
      result.figure(family + ", a packet's time above that of making it", "ns", rounds.all());
      List<Double> speeds =
          rounds.of(one).over(rounds.of(two)).values().stream().map(each -> 2 * each).toList();
      result.score(
          new Samples("Two CPUs / one, " + family + ", in speed", speeds),
          Score.TIMES,
          Target.atLeast(1.8));
    }
  }

  private Rounds race(List<Contender> sides, Result result) throws IOException {
    Rounds.alternate(sides, 2, session.pace().progress());
    Rounds rounds = session.pace().alternate(sides);
    List<Double> sums = rounds.all(1).stream().flatMap(each -> each.values().stream()).toList();
    if (sums.stream().distinct().count() == 1 && sums.getFirst() > 0) {
      result.note("The next hops' MAC addresses have the same sum on all sides.");
    } else {
      result.fault("the sums of the next hops differ: " + rounds.all(1));
    }
    return rounds;
  }

  /** A turn gives a frame's nanoseconds above a bare redirect's, then the sum of the next hops. */
  private static Contender side(String name, XdpPeer peer, String program, int cpus) {
    return new Contender(
        name,
        () -> {
          long bare = peer.ask((program.equals("fed") ? "feed " : "redirect ") + cpus)[0];
          long[] run = peer.ask(program + " " + cpus);
          return new double[] {(run[0] - bare) / 1e3, (double) run[1]};
        });
  }

  private XdpPeer peer(Namespace router, Family family, int pace, Scope scope) throws IOException {
    long millis = Math.min(session.pace().turn().toMillis(), 2000);
    int count = pace * (int) (KEYS_PER_SECOND * millis / 1000) / 2 * 2;
    Path keys = scope.folder().resolve("keys");
    Keys.draw(Keys.Kind.ROUTED, session.table(family), count).write(keys);
    String mac = Long.toString(new MacAddress(Addresses.ROUTER_MAC).wireBits());
    String bits = Integer.toString(family.bits());
    return scope.own(XdpPeer.start(session, router, "frames", IN, OUT, mac, bits, keys.toString()));
  }

  private RouterConfig ownTable(Scope scope) throws IOException {
    return new RouterConfig(scope.folder()).table(session.tables(), SPREAD, session.folder());
  }

  private static void start(Namespace home, RouterConfig config, Scope scope) throws IOException {
    scope.own(RunningRouter.start(home.command(List.of()), config)).awaitRest();
  }

  /** {@return a router's namespace, in which each gateway has a MAC address of its own} */
  private static Namespace network(Scope scope) throws IOException {
    Child.require("ethtool", "ethtool");
    Lab lab = Labs.create(scope);
    Namespace router = lab.namespace("router");
    Namespace hosts = lab.namespace("hosts");
    for (String device : List.of(IN, OUT)) {
      lab.link(router, device, hosts, device);
      hosts.run("ethtool", "-K", device, "gro", "on");
      Labs.addRouter(router, device, device.equals(IN) ? 0 : SPREAD.first());
    }
    router.ip("link set " + IN + " address " + Addresses.mac(Addresses.ROUTER_MAC));
    for (Family family : Family.values()) {
      router.ip(
          IntStream.range(0, Routes.NEXT_HOPS)
              .mapToObj(hop ->
                  "neighbor replace %s dev %s lladdr %s"
                      .formatted(
                          Addresses.gateway(family, SPREAD.first(), hop),
                          OUT,
                          Addresses.mac(Addresses.gatewayMac(hop))))
              .toArray(String[]::new));
    }
    return router;
  }
}
