package dev.trieway.control.host;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.admin.Call;
import dev.trieway.control.metrics.Stats;
import dev.trieway.control.tools.lab.LabNetwork;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.LabProcess;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.agrona.CloseHelper;

/** A router with a LAN and two uplinks, named as in the rulesets of src/test/resources/hosts. */
final class Office implements AutoCloseable {
  final Bed bed;
  final Namespace linux;
  RouterProcess router;

  private final Path folder;
  private final AtomicInteger ports = new AtomicInteger(5200);

  Office(Path folder, String... programs) throws IOException {
    Bed.assumeUsable("nft", "conntrack", "ethtool", "iperf3");
    Bed.assumeUsable(programs);
    this.folder = folder;
    LabNetwork network = LabNetwork.create();
    bed =
        new Bed(
            network,
            network.addSite("lan", 1),
            network.addSite("up1", 2),
            network.addSite("up2", 3));
    linux = bed.router();
    bed.actAsCards();
    Bed.ownFarAddresses(bed.east().host());
    Bed.ownFarAddresses(bed.south().host());
    for (Family family : Family.values()) {
      linux.ip("route add " + Bed.farCover(family) + " via " + bed.east().address(family));
    }
  }

  static String ruleset(String name) {
    return Path.of(System.getProperty("trieway.root"), "control/src/test/resources/hosts", name)
        .toString();
  }

  static String config(String settings) {
    return "[forwarding]\n" + settings + "\n" + Bed.ports("xdp", "lan", "up1", "up2");
  }

  void startBeside(String settings) throws IOException {
    bed.setLinuxForwarding(true);
    router =
        RouterProcess.start(folder, config("beside_linux = true\n" + settings), Bed.inside(linux));
    Trieway.await("the copy", () -> !router.run("port show").ok().contains("not complete"));
  }

  String shell(String script) throws IOException {
    return linux.run("sh", "-ec", script);
  }

  Trieway.Result check(String config) {
    List<String> command =
        Trieway.commandLine("check", RouterProcess.writeConfig(folder, config).toString());
    return Trieway.exec("", linux.command(command));
  }

  /** Starts TCP from the LAN to a server behind up1, which lasts a minute at most. */
  LabProcess transfer(String to, String... options) throws IOException {
    String port = Integer.toString(ports.incrementAndGet());
    bed.east()
        .host()
        .start("iperf3", "-s1", "--forceflush", "-B", to, "-p", port)
        .awaitOutput("listening", Trieway.PATIENCE);
    return bed.west()
        .host()
        .start(
            Stream.concat(
                    Stream.of(
                        "iperf3", "-c", to, "-p", port, "-t", "60", "-b", "50M", "--forceflush"),
                    Stream.of(options))
                .toArray(String[]::new));
  }

  Stats stats() {
    return router.client().call(Stats.CALL, Call.NOTHING);
  }

  /** The share that Trieway takes of the next thousand packets or so. */
  double share() {
    Stats before = stats();
    Trieway.await("traffic", () -> stats().received() - before.received() > 1000);
    Stats after = stats();
    return (double) (after.paths().get("kernel") - before.paths().get("kernel"))
        / (after.received() - before.received());
  }

  void awaitShare(double least, double most) {
    Trieway.await(
        "a share from " + least + " to " + most,
        () -> Math.abs(2 * share() - least - most) <= most - least + 1e-9);
  }

  @Override
  public void close() {
    CloseHelper.closeAll(router, bed);
  }
}
