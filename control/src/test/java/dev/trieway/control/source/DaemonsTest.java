package dev.trieway.control.source;

import static dev.trieway.control.host.Bed.far;
import static dev.trieway.control.host.Bed.farPrefix;
import static dev.trieway.control.source.Daemon.documented;
import static dev.trieway.fib.Family.IPV4;
import static dev.trieway.fib.Family.IPV6;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.host.Bed;
import dev.trieway.control.host.Traffic;
import dev.trieway.control.source.Daemon.Kind;
import dev.trieway.control.tools.lab.LabNetwork.Site;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * The configs of docs/daemons.md, between two hosts that run BIRD and have no other route to each
 * other. The FRR router is on networks 1 and 2, and the BIRD router on 3 and 4.
 */
@Tag("slow")
final class DaemonsTest {
  private static final String[] EAST = {far(IPV4, 0), far(IPV6, 0)};

  @TempDir private Path folder;
  private Lab lab;
  private Site west;
  private Site east;
  private Daemon eastPeer;
  private Traffic traffic;
  private final List<Node> nodes = new ArrayList<>();

  private final class Node {
    final Kind kind;
    final Namespace namespace;
    final Path home;
    final String settings;
    final Daemon daemon;
    RouterProcess router;

    Node(Kind kind, String portType, String moreConfig, String... frrOptions) throws IOException {
      this.kind = kind;
      namespace = lab.namespace(kind.name());
      home = Files.createDirectory(folder.resolve(kind.name()));
      int first = kind == Kind.FRR ? 1 : 3;
      link(west, first);
      link(east, first + 1);
      settings = documented("# trieway.toml, for " + kind) + Bed.ports(portType, "west", "east");
      router = RouterProcess.start(home, settings, Bed.inside(namespace));
      String config =
          kind == Kind.FRR
              ? documented("! /etc/frr/frr.conf")
              : documented("# /etc/bird/bird.conf")
                  .replaceAll("(18\\.|2:0:)1\\b", "$13")
                  .replaceAll("(18\\.|2:0:)2\\b", "$14");
      daemon = new Daemon(kind, namespace, folder, moreConfig + config, frrOptions);
      nodes.add(this);
    }

    Watched source() {
      return new Watched(router, kind == Kind.FRR ? "fpm" : "kernel");
    }

    long forwarded() {
      return router.run("stats --json").json().get("sent").asLong();
    }

    void startHook() throws IOException {
      Path bin = Path.of(System.getProperty("trieway.root"), "control/src/dist/bin");
      String hook =
          documented("# health hook, for " + kind)
              .replace("trieway-health-hook", "exec " + bin + "/trieway-health-hook --settle 0.5")
              .replace("/run/trieway/trieway.sock", router.socket().toString())
              .replaceAll("vtysh|birdc", daemon.client());
      namespace
          .start("env", "TRIEWAY=" + Trieway.commandLine().getFirst(), "sh", "-c", hook)
          .awaitOutput("ran the announce command", Trieway.PATIENCE);
    }

    private void link(Site host, int number) throws IOException {
      Site site = new Site(host.name(), number, host.host());
      lab.link(namespace, site.name(), site.host(), "eth" + number);
      for (Family family : Family.values()) {
        String length = family == IPV4 ? "/24" : "/64";
        namespace.ip("address add " + site.gateway(family) + length + " dev " + site.name());
        site.host().ip("address add " + site.address(family) + length + " dev eth" + number);
      }
    }
  }

  @BeforeEach
  void startHosts() throws IOException {
    Bed.assumeUsable(Daemon.PROGRAMS);
    lab = Lab.create();
    west = new Site("west", 1, lab.namespace("west"));
    east = new Site("east", 2, lab.namespace("east"));
    startPeer(west, 1);
    eastPeer = startPeer(east, 0);
    traffic = new Traffic(west.host(), east);
  }

  @AfterEach
  void stop() throws IOException {
    try (Lab _ = lab;
        Traffic _ = traffic) {
      for (Node node : nodes) {
        node.router.close();
        node.daemon.kill();
      }
    }
  }

  @ParameterizedTest
  @CsvSource({"FRR, xdp, fpm use-next-hop-groups", "FRR, packet, ''", "BIRD, xdp, ''"})
  void routesComeAndGoAndSurviveARestartOfTheDaemon(Kind kind, String portType, String more)
      throws Exception {
    Node node = new Node(kind, portType, more + "\n");
    for (Family family : Family.values()) {
      traffic.await(far(family, 0), "east");
      traffic.await(far(family, 2), "east");
      // West keeps sending after the withdrawal, so that it is Trieway that stops the packets.
      west.host()
          .ip("route add " + farPrefix(family, 2) + " metric 9000 via " + gateway(kind, family));
    }

    eastPeer.tell("disable '\"extra*\"'");
    for (Family family : Family.values()) {
      Trieway.await(
          "the withdrawal",
          () ->
              node.source().routes().stream()
                  .noneMatch(route -> route.contains(farPrefix(family, 2))));
      traffic.assertBlocked(far(family, 2), far(family, 0));
    }

    Traffic.Stream stream = traffic.stream(EAST);
    node.daemon.kill();
    if (kind == Kind.FRR) {
      node.source().await("connected", false);
      assertThat(node.source().count("stale")).isPositive();
    }
    eastPeer.tell("enable '\"extra*\"'");
    node.daemon.start(true);
    for (Family family : Family.values()) {
      traffic.await(far(family, 2), "east");
      Deadline deadline = Deadline.after(Trieway.PATIENCE);
      String flag = family == IPV4 ? "-4" : "-6";
      while (!west.host()
          .run("ip", flag, "route", "show", "proto", "bird")
          .contains(farPrefix(family, 2))) {
        deadline.pause("west has not heard from the restarted daemon");
      }
    }
    node.source().await("stale", 0);
    // The router's counters tell its own drops from those of a host whose BGP route was withdrawn.
    assertThat(stream.finish()).as(() -> node.router.run("stats").ok()).containsOnlyKeys("east");
  }

  /** In the other tests it runs as {@code frr}. */
  @Test
  void frrMayAlsoRunAsRoot() throws IOException {
    Node node = new Node(Kind.FRR, "packet", "", "-u", "root", "-g", "frrvty");
    traffic.await(EAST[0], "east");
    assertThat(node.namespace.run("ss", "-tne", "dport", "2620"))
        .contains(":2620")
        .doesNotContain("uid:");
    Trieway.await("health", () -> node.router.run("health").status() == 0);
  }

  @ParameterizedTest
  @EnumSource
  void withLingerARestartOfTheRouterLosesNothing(Kind kind) throws Exception {
    Node node = new Node(kind, "xdp", "");
    int first = kind == Kind.FRR ? 1 : 3;
    west.host().run("ethtool", "-K", "eth" + first, "gro", "on", "tx", "off");
    east.host().run("ethtool", "-K", "eth" + (first + 1), "gro", "on", "tx", "off");
    String lingering = node.settings + "[forwarding]\nlinger = \"10m\"\n";
    node.router.stop();
    node.router = RouterProcess.start(node.home, lingering, Bed.inside(node.namespace));
    for (String address : EAST) {
      traffic.await(address, "east");
    }
    Traffic.Stream stream = traffic.stream(EAST);
    node.router.kill();
    node.router = RouterProcess.start(node.home, lingering, Bed.inside(node.namespace));
    Trieway.await("the takeover", () -> node.router.log().contains("took over"));
    assertThat(stream.finish()).containsOnlyKeys("east");
    assertThat(Bed.taken(node.router, "kernel")).isPositive();
  }

  @Test
  void twoRoutersShareTheFlowsAndTheHookMovesThemOffADeadOne() throws Exception {
    List<Node> both = List.of(new Node(Kind.FRR, "packet", ""), new Node(Kind.BIRD, "packet", ""));
    for (Node node : both) {
      node.startHook();
    }
    for (Node victim : both) {
      for (String address : EAST) {
        Trieway.await("both routers to carry flows to " + address, () -> shared(both, address));
      }
      victim.router.kill();
      // The daemon lives on and keeps its sessions, so only the hook can move the flows.
      for (String address : EAST) {
        Trieway.await(
            "the flows to leave the dead router beside " + victim.kind,
            () -> traffic.hostsOf(address).equals(Set.of("east")));
      }
      if (victim.kind == Kind.FRR) {
        victim.router =
            RouterProcess.start(victim.home, victim.settings, Bed.inside(victim.namespace));
      }
    }
  }

  private boolean shared(List<Node> both, String address) {
    List<Long> before = both.stream().map(Node::forwarded).toList();
    return traffic.hostsOf(address).equals(Set.of("east"))
        && both.get(0).forwarded() > before.get(0)
        && both.get(1).forwarded() > before.get(1);
  }

  private String gateway(Kind kind, Family family) {
    return new Site("west", kind == Kind.FRR ? 1 : 3, west.host()).gateway(family);
  }

  /** The host announces one far network; east also another, that a test can withdraw. */
  private Daemon startPeer(Site site, int network) throws IOException {
    Bed.ownFarAddresses(site.host());
    if (site.equals(west)) {
      for (Family family : Family.values()) {
        for (int theirs : List.of(0, 2)) {
          site.host().ip("address del " + far(family, theirs) + " dev lo");
        }
      }
    }
    StringBuilder config =
        new StringBuilder("router id " + site.address(IPV4) + ";\nprotocol device {}\n");
    for (Family family : Family.values()) {
      String channel = family == IPV4 ? "ipv4" : "ipv6";
      site.host().sysctl("net." + channel + ".fib_multipath_hash_policy", "1");
      config.append(
          "protocol kernel { merge paths; %s { export where source = RTS_BGP; }; }\n"
              .formatted(channel));
      String route = "protocol static %s_%s { %s; route %s blackhole; }\n";
      config.append(route.formatted("own", channel, channel, farPrefix(family, network)));
      if (site.equals(east)) {
        config.append(route.formatted("extra", channel, channel, farPrefix(family, 2)));
      }
      for (int number : List.of(site.number(), site.number() + 2)) {
        config.append(
            """
            protocol bgp {
              local as %d; neighbor %s as 64500; graceful restart;
              connect delay time 1; connect retry time 1; error wait time 1, 1;
              %s { import all; export where source = RTS_STATIC; };
            }
            """
                .formatted(
                    64500 + site.number(),
                    new Site(site.name(), number, site.host()).gateway(family),
                    channel));
      }
    }
    return new Daemon(Kind.BIRD, site.host(), folder, config.toString());
  }
}
