package dev.trieway.control.tools.lab;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.base.Failure;
import dev.trieway.control.router.Router;
import dev.trieway.control.tools.lab.LabNetwork.Site;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.LabProcess;
import dev.trieway.forwarder.warmup.WarmUp;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** Runs ping, traceroute and a TCP transfer between two namespaces, through a router in a third. */
public final class LabDemo {
  private static final int MEGABYTES = 20;
  private static final Duration PATIENCE = Duration.ofSeconds(60);

  /** What one tool found. */
  public record Check(String tool, String destination, boolean passed, String outcome) {}

  /** All that was found, with the packets that the router sent on. */
  public record Report(boolean passed, long sent, List<Check> checks) {}

  private final Site west;
  private final Site east;

  private LabDemo(Site west, Site east) {
    this.west = west;
    this.east = east;
  }

  /** {@return the report} It tells each step as it goes, and removes the namespaces. */
  public static Report run(Consumer<String> narrator) throws IOException, InterruptedException {
    Optional<String> obstacle = Lab.unavailable("ping", "traceroute");
    if (obstacle.isPresent()) {
      throw Failure.failed(
          obstacle.get()
              + "; run 'sudo trieway demo --lab', with the packages iproute2, iputils-ping and"
              + " traceroute installed");
    }
    WarmUp.begin();
    narrator.accept("Two Linux hosts talk through Trieway. The kernel's own forwarding is off.\n");
    narrator.accept("  west host --veth-- router, with two packet ports --veth-- east host\n");
    try (LabNetwork network = LabNetwork.create()) {
      LabDemo demo = new LabDemo(network.addSite("west", 1), network.addSite("east", 2));
      // The router's threads inherit the namespace from the one that starts them.
      try (Router router = network.router().call(() -> Router.start(config(), _ -> {}))) {
        List<Check> checks = new ArrayList<>();
        for (Family family : Family.values()) {
          for (Check check :
              List.of(demo.ping(family), demo.traceroute(family), demo.transfer(family))) {
            checks.add(check);
            narrator.accept(
                "  %-6s %-10s %-14s %s"
                    .formatted(
                        check.passed ? "ok" : "FAILED",
                        check.tool,
                        check.destination,
                        check.outcome));
          }
        }
        return new Report(
            checks.stream().allMatch(Check::passed), router.monitor().stats().sent(), checks);
      }
    }
  }

  private static Config config() {
    return Config.of(
        Path.of(Config.DEFAULT_ADMIN_SOCKET),
        Stream.of("west", "east")
            .map(name -> PortConfig.of(name, new PortType.Packet(name)))
            .toList());
  }

  private Check ping(Family family) throws IOException {
    String address = east.address(family);
    LabProcess.Result result =
        west.host().attempt(PATIENCE, "ping", "-nqA", "-c3", "-w20", address);
    String summary =
        result
            .output()
            .lines()
            .filter(line -> line.contains("transmitted"))
            .findAny()
            .orElse(result.output().strip());
    boolean passed = result.succeeded() && !summary.contains("duplicates");
    return new Check("ping", address, passed, summary.replaceAll(", time.*", ""));
  }

  private Check traceroute(Family family) throws IOException {
    String address = east.address(family);
    List<String> hops =
        west.host()
            .attempt(PATIENCE, "traceroute", "-n", "-q1", "-N1", "-m4", "-w5,0,0", address)
            .output()
            .lines()
            .skip(1)
            .map(line -> line.replaceAll("^ *\\d+ +(\\S+).*", "$1"))
            .toList();
    boolean passed = hops.equals(List.of(west.gateway(family), address));
    return new Check("traceroute", address, passed, String.join(", then ", hops));
  }

  private Check transfer(Family family) throws InterruptedException {
    String address = east.address(family);
    try {
      LabTransfer transfer = LabTransfer.run(west.host(), east.host(), address, MEGABYTES);
      String outcome =
          String.format(
              Locale.ROOT,
              "%d MB in %.2f s, and the SHA-256 %s",
              MEGABYTES,
              transfer.seconds(),
              transfer.intact() ? "matches" : "differs");
      return new Check("TCP", address, transfer.intact(), outcome);
    } catch (IOException e) {
      return new Check("TCP", address, false, Failure.of(e).getMessage());
    }
  }
}
