package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.tools.lab.LabNetwork.Site;
import dev.trieway.control.tools.lab.LabTransfer;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What the router needs of its host, and what it leaves behind. */
@Tag("slow")
final class StartAndStopTest {
  private static final String MIXED_PORTS = Bed.ports("packet", "west") + Bed.ports("xdp", "east");

  @TempDir private Path folder;
  private Bed bed;

  @BeforeEach
  void build() throws IOException {
    bed = Bed.create("ping", "nft", "setpriv", "ethtool");
    bed.takeXdpFrames(true);
  }

  @AfterEach
  void remove() {
    if (bed != null) {
      bed.close();
    }
  }

  @Test
  void startsAfterAKillAndThenLeavesLinuxAsItWas() throws IOException {
    bed.router().sysctl("net.ipv6.conf.east.forwarding", "1");
    String before = bed.linuxState();
    try (RouterProcess first = RouterProcess.start(folder, MIXED_PORTS, Bed.inside(bed.router()))) {
      assertThat(bed.linuxState()).contains("iif west blackhole", "trieway-west", "prog/xdp");
      first.kill();
    }
    try (RouterProcess second =
        RouterProcess.start(folder, MIXED_PORTS, Bed.inside(bed.router()))) {
      assertPings(bed.west(), bed.east());
      assertThat(second.log()).doesNotContain("warning");

      RouterProcess.writeConfig(folder, Bed.ports("packet", "west", "south"));
      second.run("reload").ok();
      assertPings(bed.west(), bed.south());
      assertThat(bed.linuxState()).doesNotContain("iif east", "prog/xdp");
      assertThat(second.stop()).isZero();
    }
    assertThat(bed.linuxState()).isEqualTo(before);
  }

  /** It keeps root's right to read this build's classes, wherever they are. */
  @Test
  void runsAsAnotherUserWithTheDocumentedCapabilities() throws IOException {
    bed.router().run("ethtool", "-K", "east", "rxvlan", "off");
    bed.router().run("chown", "65534", folder.toString());
    String capabilities = "+net_admin,+net_raw,+ipc_lock,+bpf,+dac_read_search";
    try (RouterProcess router = RouterProcess.start(folder, MIXED_PORTS, asNobody(capabilities))) {
      assertPings(bed.west(), bed.east());
      assertThat(router.log()).doesNotContain("warning");
    }
    assertThat(check(MIXED_PORTS, asNobody("+dac_read_search")).failed(2))
        .contains("CAP_NET_ADMIN, CAP_NET_RAW", "CAP_BPF", "--ambient-caps=+net_admin,+net_raw");
  }

  @Test
  void checkAndRunExplainWhatIsWrongWithTheHost() throws IOException {
    Namespace host = bed.router();
    host.sysctl("net.ipv4.ip_forward", "1");
    host.sysctl("net.ipv6.conf.all.forwarding", "1");
    String config = Bed.ports("packet", "west", "north");
    String[] mends = {
      "sysctl -w net.ipv4.ip_forward=0",
      "sysctl -w net.ipv6.conf.all.forwarding=0",
      "no interface north"
    };
    assertThat(check(config, Bed.inside(host)).failed(2))
        .contains(mends)
        .doesNotContain("bypasses");
    try (RouterProcess router = RouterProcess.start(folder, config, Bed.inside(host))) {
      assertThat(router.log()).contains(mends);
    }
  }

  @Test
  void checkWarnsOfWhatTransitTrafficBypasses() throws IOException {
    Namespace host = bed.router();
    host.ip("rule add from 198.18.1.0/24 lookup 7");
    host.run(
        "nft",
        """
        add table inet wall
        add chain inet wall unused { type filter hook forward priority 0; }
        add chain inet wall own { type filter hook input priority 0; policy drop; }
        add chain inet wall transit { type filter hook forward priority 1; policy drop; }
        add chain inet wall outward { type nat hook postrouting priority 0; }
        add rule inet wall outward masquerade
        """);
    Trieway.Result result =
        check(
            "[forwarding]\nbypass_firewall = true\n" + Bed.ports("packet", "west"),
            Bed.inside(host));
    result.ok();
    assertThat(result.err()).contains("`ip rule`");
    assertThat(result.out())
        .contains("transit bypasses inet wall transit policy", "transit bypasses inet wall outward")
        .doesNotContain("unused", "own");
  }

  @Test
  void forwardsWithStaticNeighborsWhereLinuxHasNoAddress() throws IOException {
    StringBuilder config = new StringBuilder();
    for (Site site : List.of(bed.west(), bed.east())) {
      bed.router().ip("address flush dev " + site.name());
      String mac = site.host().mac("eth0");
      config.append(Bed.ports("packet", site.name())).append(addresses(site));
      config.append(
          "neighbors = { \"%s\" = \"%s\", \"%s\" = \"%s\" }\n"
              .formatted(site.address(Family.IPV4), mac, site.address(Family.IPV6), mac));
      for (Family family : Family.values()) {
        String own = bed.router().mac(site.name());
        site.host().ip("neighbor replace " + site.gateway(family) + " dev eth0 lladdr " + own);
      }
    }
    try (RouterProcess router =
        RouterProcess.start(folder, config.toString(), Bed.inside(bed.router()))) {
      assertPings(bed.west(), bed.east());
      assertThat(router.run("neighbor show").ok()).containsPattern("198.18.2.2 +east .* static");
    }
  }

  /** The overlay's host is Linux's own vxlan device, and the underlay is the south link. */
  @Test
  void linuxIsTheHostOfAVxlanPortThroughItsTapTwin() throws Exception {
    Site overlay = new Site("overlay", 8, bed.south().host());
    overlay
        .host()
        .ip(
            "link add vx type vxlan id 8 local 198.18.3.2 remote 198.18.3.1 dstport 4789 dev eth0",
            "link set vx up",
            "address add 198.18.8.2/24 dev vx",
            "address add 2001:2:0:8::2/64 dev vx",
            "route add 198.18.1.0/24 via 198.18.8.1",
            "route add 2001:2:0:1::/64 via 2001:2:0:8::1");
    String config =
        Bed.ports("packet", "west")
            + Bed.ports("vxlan", "overlay")
            + addresses(overlay)
            + "listen = \"198.18.3.1:4789\"\npeer = \"198.18.3.2:4789\"\nvni = 8\ntap = \"twin\"\n";
    String before = bed.linuxState();
    try (RouterProcess router = RouterProcess.start(folder, config, Bed.inside(bed.router()))) {
      for (int round = 0; round < 2; round++) {
        assertPings(bed.west(), overlay);
        for (Family family : Family.values()) {
          assertThat(
                  LabTransfer.run(bed.west().host(), overlay.host(), overlay.address(family), 2)
                      .intact())
              .isTrue();
          assertThat(
                  LabTransfer.run(overlay.host(), bed.router(), overlay.gateway(family), 2)
                      .intact())
              .isTrue();
        }
        if (round == 0) {
          bed.router().ip("link del twin");
          Trieway.await("the twin to return", () -> router.log().contains("port overlay is up"));
        }
      }
    }
    assertThat(bed.linuxState()).isEqualTo(before);
  }

  private static String addresses(Site site) {
    return "addresses = [\"%s/24\", \"%s/64\"]\n"
        .formatted(site.gateway(Family.IPV4), site.gateway(Family.IPV6));
  }

  private static void assertPings(Site from, Site to) throws IOException {
    for (Family family : Family.values()) {
      assertThat(from.host().run("ping", "-nA", "-c2", "-w30", to.address(family)))
          .contains("ttl=63")
          .doesNotContain("DUP", "error");
    }
  }

  private Trieway.Result check(String config, String... wrapper) {
    List<String> command = new ArrayList<>(List.of(wrapper));
    command.addAll(
        Trieway.commandLine("check", RouterProcess.writeConfig(folder, config).toString()));
    return Trieway.exec("", command);
  }

  private String[] asNobody(String capabilities) {
    return Bed.inside(
        bed.router(),
        "setpriv",
        "--reuid=65534",
        "--regid=65534",
        "--clear-groups",
        "--inh-caps=" + capabilities,
        "--ambient-caps=" + capabilities);
  }

  /** Docker does the first, and a VPN the second. */
  @Test
  void forwardingThatIsTurnedOnIsLoggedAndLinuxForwardsNoCopy() throws IOException {
    String far = Bed.far(Family.IPV4, 0);
    String config =
        Bed.routes(List.of(far + " via 198.18.2.2")) + Bed.ports("packet", "west", "east");
    try (RouterProcess router = RouterProcess.start(folder, config, Bed.inside(bed.router()));
        Traffic traffic = bed.traffic()) {
      bed.setLinuxForwarding(true);
      Trieway.await(
          "the log",
          () ->
              router.log().contains("net.ipv4.ip_forward=0")
                  && router.log().contains("net.ipv6.conf.all.forwarding=0"));
      bed.router().ip("route add " + far + " via 198.18.3.2 table 7", "rule add lookup 7");
      traffic.await(far, "east");
      assertThat(traffic.hostsOf(far)).isSubsetOf("east", Traffic.LOST);
      RouterProcess.writeConfig(folder, config + Bed.ports("packet", "south"));
      router.run("reload").ok();
      bed.setLinuxForwarding(false);
      Trieway.await(
          "the Router flag",
          () ->
              Trieway.exec(
                      "",
                      List.of(
                          Bed.inside(
                              bed.router(), "cat", "/proc/sys/net/ipv6/conf/west/forwarding")))
                  .ok()
                  .startsWith("1"));
    }
  }

  @Test
  void linuxsStrictSourceCheckHoldsUnlessThePortSaysOtherwise() throws IOException {
    bed.router().sysctl("net.ipv4.conf.west.rp_filter", "1");
    bed.router().sysctl("net.ipv4.conf.east.rp_filter", "1");
    String config =
        Bed.routes(List.of("0.0.0.0/0 via 198.18.3.2", "::/0 via 2001:2:0:3::2"))
            + Bed.ports("packet", "south", "west", "east")
            + "rp_filter = 'off'\n";
    assertThat(check(config, Bed.inside(bed.router())).ok())
        .containsOnlyOnce("CHANGELOG.md")
        .contains("port west checks IPv4");
    try (RouterProcess router = RouterProcess.start(folder, config, Bed.inside(bed.router()))) {
      assertThat(router.run("route get 198.19.0.1 from 198.19.9.9 iif west").ok())
          .contains("reverse path");
      assertThat(router.run("route get 198.19.0.1 from 198.19.9.9 iif east").ok())
          .doesNotContain("reverse path");
      assertThat(router.run("route get 2001:2:0:100::1 from 2001:2:0:99::9 iif west").ok())
          .doesNotContain("reverse path");
    }
  }

  /** Turning an interface's IPv6 forwarding on has Linux drop such routes on every interface. */
  @Test
  void theHostKeepsItsRoutesFromRouterAdvertisements() throws IOException {
    for (Site site : List.of(bed.east(), bed.south())) {
      Frame advertisement = new Frame(Family.IPV6);
      advertisement.mac = "33:33:00:00:00:01";
      advertisement.source = "fe80::" + site.number();
      advertisement.destination = "ff02::1";
      advertisement.ttl = 255;
      advertisement.protocol = 58;
      advertisement.head = "86000000 40000708 00000000 00000000";
      advertisement.payloadBytes = 16;
      advertisement.transportChecksum = 2;
      try (Wire wire = new Wire(site.host())) {
        wire.send(advertisement.bytes());
      }
    }
    List<String> defaults =
        List.of(Bed.inside(bed.router(), "ip", "-6", "route", "show", "default"));
    Trieway.await("the routes", () -> Trieway.exec("", defaults).ok().lines().count() == 2);
    try (RouterProcess _ =
        RouterProcess.start(
            folder, Bed.ports("packet", "west", "east"), Bed.inside(bed.router()))) {
      assertThat(Trieway.exec("", defaults).ok()).contains("dev east", "dev south");
      assertThat(bed.linuxState())
          .contains(
              "ipv6/conf/west/forwarding:1", "ipv6/conf/east/forwarding:0", "south/accept_ra:1");
    }
  }
}
