package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.admin.Call;
import dev.trieway.control.metrics.Stats;
import dev.trieway.control.tools.lab.LabNetwork;
import dev.trieway.control.tools.lab.LabNetwork.Site;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.function.LongSupplier;

/**
 * A router between three hosts. East and south both own the far addresses, for which the router's
 * Linux has no route, so the host that gets a packet tells which next hop was taken.
 */
public record Bed(LabNetwork network, Site west, Site east, Site south) implements AutoCloseable {
  /** Skips the test where there is no root, or one of the programs is missing. */
  public static void assumeUsable(String... programs) {
    Optional<String> obstacle = Lab.unavailable(programs);
    assumeTrue(obstacle.isEmpty(), () -> obstacle.orElse(""));
  }

  public static Bed create(String... programs) throws IOException {
    assumeUsable(programs);
    LabNetwork network = LabNetwork.create();
    Bed bed =
        new Bed(
            network,
            network.addSite("west", 1),
            network.addSite("east", 2),
            network.addSite("south", 3));
    ownFarAddresses(bed.east.host());
    ownFarAddresses(bed.south.host());
    return bed;
  }

  public static void ownFarAddresses(Namespace host) throws IOException {
    StringBuilder lines = new StringBuilder();
    for (int network = 0; network < 6; network++) {
      for (Family family : Family.values()) {
        lines.append("address add ").append(far(family, network)).append(" dev lo\n");
      }
    }
    host.ip(lines.toString());
  }

  /** The address in one of the six far networks. */
  public static String far(Family family, int network) {
    return (family == Family.IPV4 ? "198.19.%s.1" : "2001:2:0:10%s::1").formatted(network);
  }

  public static String farPrefix(Family family, int network) {
    return (family == Family.IPV4 ? "198.19.%s.0/24" : "2001:2:0:10%s::/64").formatted(network);
  }

  /** The prefix that covers all the far networks. */
  public static String farCover(Family family) {
    return family == Family.IPV4 ? "198.19.0.0/16" : "2001:2:0:100::/56";
  }

  /** The TOML of ports that have nothing but a name and a type. */
  public static String ports(String type, String... names) {
    StringBuilder toml = new StringBuilder();
    for (String name : names) {
      toml.append("[[port]]\nname = \"%s\"\ntype = \"%s\"\n".formatted(name, portType(type)));
      toml.append(type.equals("sockets") ? "in_kernel = false\n" : "");
    }
    return toml.toString();
  }

  /** The TOML of inline routes. */
  public static String routes(List<String> routes) {
    return "routes = [\"" + String.join("\", \"", routes) + "\"]\n";
  }

  /** The words that run a command in the namespace, behind these other words. */
  public static String[] inside(Namespace namespace, String... wrapper) {
    return namespace.command(List.of(wrapper)).toArray(String[]::new);
  }

  public Namespace router() {
    return network.router();
  }

  /**
   * Starts a router with the settings, and a port of the type towards each host. The type "kernel"
   * is {@code xdp} with hosts that take XDP frames, so that the kernel path can forward. "sockets"
   * is {@code xdp} with AF_XDP alone, and hosts that leave checksums unfinished. With plain "xdp"
   * the hosts stay as they are, and by default the ports then get no program.
   */
  public RouterProcess start(Path folder, String type, String settings) throws IOException {
    if (type.equals("kernel")) {
      actAsCards();
    }
    if (type.equals("sockets")) {
      takeXdpFrames(true);
    }
    return RouterProcess.start(
        folder, settings + ports(type, "west", "east", "south"), inside(router()));
  }

  public static String portType(String type) {
    return type.equals("kernel") || type.equals("sockets") ? "xdp" : type;
  }

  /** A veth takes XDP frames while it has GRO on. */
  public void takeXdpFrames(boolean on) throws IOException {
    for (Site site : List.of(west, east, south)) {
      if (site.host().ip("link show").contains("eth0")) {
        site.host().run("ethtool", "-K", "eth0", "gro", on ? "on" : "off");
      }
    }
  }

  public void actAsCards() throws IOException {
    for (Site site : List.of(west, east, south)) {
      LabNetwork.actAsNic(site);
    }
  }

  public void setLinuxForwarding(boolean on) throws IOException {
    router().sysctl("net.ipv4.ip_forward", on ? "1" : "0");
    router().sysctl("net.ipv6.conf.all.forwarding", on ? "1" : "0");
  }

  /** Starts a router beside Linux, and waits until it has a copy of Linux's state. */
  public RouterProcess startBesideLinux(Path folder, String settings) throws IOException {
    setLinuxForwarding(true);
    RouterProcess process = start(folder, "xdp", "[forwarding]\nbeside_linux = true\n" + settings);
    Trieway.await("the copy", () -> !process.run("port show").ok().contains("not complete"));
    return process;
  }

  /** How many packets have taken one of the paths. */
  public static long taken(RouterProcess process, String path) {
    return process.client().call(Stats.CALL, Call.NOTHING).paths().get(path);
  }

  /** Waits until the router has dropped a packet for the reason, and returns how many it has. */
  public static long awaitDrops(RouterProcess process, String reason) {
    LongSupplier drops = () -> process.client().call(Stats.CALL, Call.NOTHING).drops().get(reason);
    Trieway.await("a drop as " + reason, () -> drops.getAsLong() > 0);
    return drops.getAsLong();
  }

  /**
   * Pings the far networks 1, 2 and 3 from west, and asserts that they answer as a blackhole, an
   * unreachable and a prohibit route do. An answer from the first would come before the others'.
   */
  public void assertDiscardRoutesAnswerInKind(Family family) throws IOException {
    long before = pingAnswers(west.host());
    ping(far(family, 1), "-W0.01");
    assertThat(ping(far(family, 2), "-W60")).containsIgnoringCase("unreachable");
    assertThat(ping(far(family, 3), "-W60")).containsPattern("filtered|[Pp]rohibited");
    assertThat(pingAnswers(west.host()) - before).as("answers to three pings").isEqualTo(2);
  }

  /** How many echo replies and "destination unreachable" errors a host has received. */
  static long pingAnswers(Namespace host) throws IOException {
    return host.run("nstat", "-asz", "Icmp*InEchoRep*", "Icmp*InDestUnreachs")
        .lines()
        .skip(1)
        .mapToLong(line -> Long.parseLong(line.split(" +", -1)[1]))
        .sum();
  }

  private String ping(String address, String wait) throws IOException {
    return west.host().attempt(Trieway.PATIENCE, "ping", "-nc1", wait, address).output();
  }

  /** Takes the host's end of a link down, or brings it back as it was. */
  public void setCarrier(Site site, boolean up) throws IOException {
    site.host().sysctl("net.ipv6.conf.eth0.keep_addr_on_down", "1");
    site.host().ip("link set eth0 " + (up ? "up" : "down"));
    if (up) {
      for (Family family : Family.values()) {
        site.host().ip("route replace default via " + site.gateway(family));
      }
    }
  }

  /** What a router may change on its host, and must put back. */
  public String linuxState() throws IOException {
    return router()
        .run(
            "sh",
            "-c",
            "nft list ruleset; ip rule; ip -6 rule; ip link; ip route; ip -6 route; ip neighbor show nud permanent; ethtool -k west | grep vlan; grep . /proc/sys/net/ipv?/conf/*/forwarding /proc/sys/net/ipv6/conf/*/accept_ra");
  }

  /** Runs the {@code trieway} command in the router's namespace. */
  public Trieway.Result trieway(String... args) {
    return Trieway.exec("", router().command(Trieway.commandLine(args)));
  }

  /** Datagrams from west to the other two. */
  public Traffic traffic() throws IOException {
    return new Traffic(west.host(), east, south);
  }

  @Override
  public void close() {
    network.close();
  }
}
