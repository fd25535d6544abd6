package dev.trieway.bench.kernel;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.router.Testbed;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.ExternalPrograms;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.control.tools.lab.LabNetwork;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * iperf3 between two namespaces, through a router, with all CPUs shared. By default a veth passes
 * 64 KiB at a time without checksums, which it stops doing when it has an XDP program.
 */
public record TcpCase(BenchSession session) {
  private static final Pattern RECEIVED = Pattern.compile("([\\d.]+) Mbits/sec.*receiver");

  public void run(Scope scope, Result result) throws IOException {
    Testbed.require();
    ExternalPrograms.require("iperf3", "iperf3");
    ExternalPrograms.require("ethtool", "ethtool");
    List<Contender> sides =
        List.of(
            side("packet ports", "packet", false, scope),
            side("xdp ports", "xdp", false, scope),
            side("beside Linux", "beside", false, scope),
            side("Linux", "", false, scope),
            side("xdp ports, hosts as NICs", "xdp", true, scope),
            side("Linux, hosts as NICs", "", true, scope));
    Rounds rounds = session.pace().alternate(sides);
    result.figure("Throughput", "Gb/s", rounds.all());
    for (int side : new int[] {0, 1, 2, 4}) {
      result.ratio(
          rounds.of(sides.get(side)),
          rounds.of(sides.get(side < 3 ? 3 : 5)),
          side == 2 ? Target.atLeast(0.95) : null);
    }
    result.note(
        "Hosts as NICs have `ethtool -K eth0 gro on tx off`. Only then does a port get a program.");
  }

  private Contender side(String name, String type, boolean asNics, Scope scope) throws IOException {
    LabNetwork network = scope.own(LabNetwork.create());
    LabNetwork.Site west = network.addSite("west", 1);
    LabNetwork.Site east = network.addSite("east", 2);
    if (asNics) {
      LabNetwork.actAsNic(west);
      LabNetwork.actAsNic(east);
    }
    boolean beside = type.equals("beside");
    network.router().sysctl("net.ipv4.ip_forward", beside || type.isEmpty() ? "1" : "0");
    if (!type.isEmpty()) {
      RouterConfig config = new RouterConfig(scope.folder());
      Stream.of(west, east).forEach(site -> config.port(site.name(), beside ? "xdp" : type));
      RunningRouter.start(
              network.router().command(List.of()), beside ? config.besideLinux() : config, scope)
          .awaitIdle();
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
