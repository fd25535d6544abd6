package dev.trieway.control.tools.lab;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Failure;
import dev.trieway.control.router.Router;
import dev.trieway.control.tools.lab.LabNetwork.Site;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.LabProcess;
import dev.trieway.forwarder.observe.PacketPath;
import dev.trieway.forwarder.warmup.WarmUp;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** Runs ping, traceroute and a TCP transfer between two namespaces, through a router in a third. */
public record LabDemo(Site west, Site east) {
  private static final int MEGABYTES = 20;
  private static final Duration TIMEOUT = Duration.ofSeconds(60);

  /** What one tool found, and how many packets the kernel path took meanwhile. */
  public record Check(
      String tool, String destination, boolean passed, String outcome, long inKernel) {}

  private record Finding(String tool, boolean passed, String outcome) {}

  /** All that was found, with the packets that the router sent on. */
  public record Report(boolean passed, long routes, long sent, List<Check> checks) {}

  /**
   * {@return the report} It tells each step as it goes, and removes the namespaces.
   *
   * @param table prefixes to load, which all lead to one of the two hosts
   */
  public static Report run(Consumer<Consumer<Prefix>> table, Consumer<String> progress)
      throws IOException, InterruptedException {
    Optional<String> obstacle = Lab.unavailable("ping", "traceroute", "ethtool");
    if (obstacle.isPresent()) {
      throw Failure.failed(
          obstacle.get()
              + "; run 'sudo trieway demo --lab', with the packages iproute2, iputils-ping, traceroute and ethtool installed");
    }
    WarmUp.begin();
    progress.accept("Two Linux hosts talk through Trieway. The kernel's own forwarding is off.\n");
    progress.accept("  west host --veth-- router, with two xdp ports --veth-- east host\n");
    try (LabNetwork network = LabNetwork.create()) {
      LabDemo demo = new LabDemo(network.addSite("west", 1), network.addSite("east", 2));
      LabNetwork.actAsNic(demo.west);
      LabNetwork.actAsNic(demo.east);
      // The router's threads inherit the namespace from the one that starts them.
      try (Router router =
          network.router().call(() -> Router.start(config(), sink -> demo.feed(table, sink)))) {
        long routes = router.monitor().stats().routes();
        progress.accept("  The router has " + Amounts.counted(routes, "route") + ".\n");
        List<Check> checks = new ArrayList<>();
        for (Family family : Family.values()) {
          for (Tool tool : List.<Tool>of(demo::ping, demo::traceroute, demo::transfer)) {
            long before = inKernel(router);
            Finding found = tool.run(family);
            long inKernel = inKernel(router) - before;
            String address = demo.east.address(family);
            Check check = new Check(found.tool, address, found.passed, found.outcome, inKernel);
            checks.add(check);
            progress.accept(
                "  %-6s %-10s %-14s %s; %s in the kernel"
                    .formatted(
                        check.passed ? "ok" : "FAILED",
                        check.tool,
                        check.destination,
                        check.outcome,
                        Amounts.counted(check.inKernel, "packet")));
          }
        }
        return new Report(
            checks.stream().allMatch(Check::passed),
            routes,
            router.monitor().stats().sent(),
            checks);
      }
    }
  }

  private interface Tool {
    Finding run(Family family) throws IOException, InterruptedException;
  }

  /** The lab's own networks stay as they are. */
  private void feed(Consumer<Consumer<Prefix>> table, Consumer<Route> sink) {
    List<Prefix> own = List.of(Prefix.parse("198.18.0.0/15"), Prefix.parse("2001:2::/48"));
    Map<Family, List<RouteAttributes>> routesByFamily = new EnumMap<>(Family.class);
    for (Family family : Family.values()) {
      routesByFamily.put(
          family,
          Stream.of(west, east)
              .map(site -> RouteAttributes.to(NextHop.via(Address.parse(site.address(family)))))
              .toList());
    }
    table.accept(prefix -> {
      if (!own.getFirst().contains(prefix) && !own.getLast().contains(prefix)) {
        int side = Long.bitCount(prefix.address().high()) % 2;
        sink.accept(
            new Route(prefix, requireNonNull(routesByFamily.get(prefix.family())).get(side)));
      }
    });
  }

  private static long inKernel(Router router) {
    return router.dataplane().counters().paths().getOrDefault(PacketPath.KERNEL, 0L);
  }

  private static Config config() {
    return Config.of(
        Path.of(Config.DEFAULT_ADMIN_SOCKET),
        Stream.of("west", "east")
            .map(name -> PortConfig.of(name, new PortType.Xdp(name, true)))
            .toList());
  }

  private Finding ping(Family family) throws IOException {
    String address = east.address(family);
    LabProcess.Result result = west.host().attempt(TIMEOUT, "ping", "-nqA", "-c3", "-w20", address);
    String summary =
        result
            .output()
            .lines()
            .filter(line -> line.contains("transmitted"))
            .findAny()
            .orElse(result.output().strip());
    boolean passed = result.succeeded() && !summary.contains("duplicates");
    return new Finding("ping", passed, summary.replaceAll(", time.*", ""));
  }

  private Finding traceroute(Family family) throws IOException {
    String address = east.address(family);
    List<String> hops =
        west.host()
            .attempt(TIMEOUT, "traceroute", "-n", "-q1", "-N1", "-m4", "-w5,0,0", address)
            .output()
            .lines()
            .skip(1)
            .map(line -> line.replaceAll("^ *\\d+ +(\\S+).*", "$1"))
            .toList();
    boolean passed = hops.equals(List.of(west.gateway(family), address));
    return new Finding("traceroute", passed, String.join(", then ", hops));
  }

  private Finding transfer(Family family) throws InterruptedException {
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
      return new Finding("TCP", transfer.intact(), outcome);
    } catch (IOException e) {
      return new Finding("TCP", false, Failure.of(e).getMessage());
    }
  }
}
