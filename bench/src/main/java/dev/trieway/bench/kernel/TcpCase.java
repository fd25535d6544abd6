package dev.trieway.bench.kernel;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.Labs;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Child;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.control.tools.lab.LabNetwork;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * iperf3 between two containers' worth of Linux, through a router, with all CPUs shared. By default
 * a veth passes 64 KiB at a time, unchecksummed, which XDP makes it give up.
 */
record TcpCase(Session session) {
  private static final Pattern RECEIVED = Pattern.compile("([\\d.]+) Mbits/sec.*receiver");

  void run(Scope scope, Result result) throws IOException {
    Labs.require();
    Child.require("iperf3", "iperf3");
    Child.require("ethtool", "ethtool");
    List<Contender> sides =
        List.of(
            side("packet ports", "packet", false, scope),
            side("xdp ports", "xdp", false, scope),
            side("beside Linux", "beside", false, scope),
            side("Linux", "", false, scope),
            side("xdp ports, hosts as cards", "xdp", true, scope),
            side("Linux, hosts as cards", "", true, scope));
    Rounds rounds = session.pace().alternate(sides);
    result.figure("Throughput", "Gb/s", rounds.all());
    for (int side : new int[] {0, 1, 2, 4}) {
      result.ratio(
          rounds.of(sides.get(side)),
          rounds.of(sides.get(side < 3 ? 3 : 5)),
          side == 2 ? Target.atLeast(0.95) : null);
    }
    result.note(
        "Hosts as cards have `ethtool -K eth0 gro on tx off`. Only then does a port get a program.");
  }

  private Contender side(String name, String type, boolean cards, Scope scope) throws IOException {
    LabNetwork network = scope.own(LabNetwork.create());
    LabNetwork.Site west = network.addSite("west", 1);
    LabNetwork.Site east = network.addSite("east", 2);
    if (cards) {
      LabNetwork.actAsCard(west);
      LabNetwork.actAsCard(east);
    }
    boolean beside = type.equals("beside");
    network.router().sysctl("net.ipv4.ip_forward", beside || type.isEmpty() ? "1" : "0");
    if (!type.isEmpty()) {
      RouterConfig config = new RouterConfig(scope.folder());
      Stream.of(west, east).forEach(site -> config.port(site.name(), beside ? "xdp" : type));
      scope
          .own(
              RunningRouter.start(
                  network.router().command(List.of()), beside ? config.besideLinux() : config))
          .awaitRest();
    }
    String address = east.address(Family.IPV4);
    east.host()
        .start("iperf3", "-s", "--forceflush", "-B", address)
        .awaitOutput("listening", Duration.ofSeconds(60));
    String seconds = Long.toString(Math.max(1, session.pace().turn().toSeconds()));
    return new Contender(
        name,
        () -> {
          String report = west.host().run("iperf3", "-c", address, "-t", seconds, "-f", "m");
          Matcher rate = RECEIVED.matcher(report);
          if (!rate.find()) {
            throw new IOException("iperf3 gave no rate: " + report);
          }
          return new double[] {Double.parseDouble(rate.group(1)) / 1e3};
        });
  }
}
