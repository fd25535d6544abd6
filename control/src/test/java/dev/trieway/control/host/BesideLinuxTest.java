package dev.trieway.control.host;

import static dev.trieway.control.host.Bed.far;
import static dev.trieway.control.host.Bed.farPrefix;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.tools.lab.LabNetwork;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Trieway beside a forwarding Linux takes only what it does just as Linux would. */
@Tag("slow")
final class BesideLinuxTest {
  private static Bed bed;
  private static Traffic traffic;
  private static RouterProcess router;
  private static Path home;

  @BeforeAll
  static void start(@TempDir Path folder) throws IOException {
    home = folder;
    bed = Bed.create("nft", "tc", "ethtool", "iptables-legacy");
    bed.actAsCards();
    for (Family family : Family.values()) {
      bed.router().ip("route add " + Bed.farCover(family) + " via " + bed.east().address(family));
    }
    traffic = bed.traffic();
    router = bed.startBesideLinux(folder, "");
  }

  @AfterAll
  static void stop() throws IOException {
    try (Bed _ = bed;
        Traffic _ = traffic) {
      if (router != null) {
        assertThat(router.stop()).isZero();
        assertThat(router.log()).doesNotContain("error");
      }
    }
  }

  @BeforeEach
  @AfterEach
  void theKernelPathForwards() {
    for (Family family : Family.values()) {
      await(far(family, 0), "east", true);
    }
  }

  @ParameterizedTest
  @EnumSource
  void followsLinuxsRoutes(Family family) throws IOException {
    String route = farPrefix(family, 1) + " via " + bed.south().address(family);
    bed.router().ip("route add " + route);
    await(far(family, 1), "south", true);
    bed.router().ip("route replace blackhole " + farPrefix(family, 1));
    await(far(family, 1), Traffic.LOST, true);
    bed.router().ip("route del " + farPrefix(family, 1));
    await(far(family, 1), "east", true);
  }

  /** Each names routes inside the cover. SOUTH is that host, and OTHER another address of it. */
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          IPV4 | south | add PREFIX via SOUTH mtu 1300
          IPV6 | south | add PREFIX via SOUTH mtu 1300
          IPV6 | south | add PREFIX via SOUTH expires 600
          IPV4 | south | add PREFIX nexthop via SOUTH weight 256 nexthop via OTHER weight 256 nexthop dev spare
          IPV6 | south | add PREFIX from 2001:2:0:1::/64 via SOUTH
          IPV4 | east  | add PREFIX tos 0x10 via SOUTH
          IPV6 | lost  | add PREFIX dev spare pref low; append PREFIX dev lo pref high
          IPV4 | lost  | add PREFIX dev spare; append PREFIX dev spare2; del PREFIX dev spare
          IPV4 | lost  | add PREFIX dev spare
          IPV6 | lost  | add PREFIX dev spare
          IPV4 | lost  | add throw PREFIX
          IPV6 | lost  | add local 2001:2:0:100::/55 dev lo
          """)
  void leavesToLinuxTheRoutesThatItCannotCopy(Family family, String host, String commands)
      throws IOException {
    String other = bed.south().address(family, 3);
    bed.south().host().ip("address replace " + other + " dev eth0");
    bed.router()
        .ip("link add spare type veth peer name spare2", "link set spare up", "link set spare2 up");
    try {
      for (String command : commands.split("; ")) {
        bed.router()
            .ip(
                "route "
                    + command
                        .replace("PREFIX", farPrefix(family, 2))
                        .replace("SOUTH", bed.south().address(family))
                        .replace("OTHER", other));
      }
      await(far(family, 2), host, false);
      if (!commands.contains("local")) {
        await(far(family, 0), "east", true);
        await(far(family, 2), host, false);
      }
    } finally {
      String version = family == Family.IPV4 ? "-4" : "-6";
      bed.router()
          .run(
              "ip",
              version,
              "route",
              "flush",
              "table",
              "all",
              "root",
              family == Family.IPV4 ? farPrefix(family, 2) : "2001:2:0:102::/64");
      bed.router()
          .run("ip", "-6", "route", "flush", "table", "local", "exact", "2001:2:0:100::/55");
      bed.router().ip("link del spare");
    }
    await(far(family, 2), "east", true);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          it has log | nft 'add table inet t; add chain inet t f { type filter hook forward priority 0; }; add rule inet t f log level debug' | nft delete table inet t
          an egress chain | nft 'add table netdev t; add chain netdev t e { type filter hook egress device east priority 0; }; add rule netdev t e counter' | nft delete table netdev t
          iptables-legacy | iptables-legacy -A FORWARD -j ACCEPT | iptables-legacy -F
          tbf | tc qdisc add dev east root tbf rate 1gbit burst 100k limit 1m | tc qdisc del dev east root
          clsact | tc qdisc add dev west clsact && tc filter add dev west ingress u32 match u32 0 0 classid 1:1 | tc qdisc del dev west clsact
          rule 100 | ip route add default via 198.18.2.2 table 7; ip rule add pref 100 from 198.18.1.0/24 lookup 7 | ip rule del pref 100; ip route flush table 7
          IPsec | ip xfrm policy add src 198.18.1.0/24 dst 198.19.0.0/16 dir fwd action allow | ip xfrm policy flush
          macvlan | ip link add upper link west type macvlan mode source | ip link del upper
          """)
  void standsAsideForWhatWouldSeeTransit(String named, String add, String remove)
      throws IOException {
    bed.router().run("sh", "-c", add);
    try {
      await(far(Family.IPV4, 0), "east", false);
      Trieway.await(
          "the reason",
          () ->
              (router.run("firewall show").ok() + router.run("port show").ok()).contains(named)
                  && router.log().contains(named));
      assertThat(
              bed.router()
                  .attempt(
                      Trieway.PATIENCE,
                      Trieway.commandLine("check", home.resolve("trieway.toml").toString())
                          .toArray(String[]::new))
                  .checked())
          .containsPattern("(stands aside|Linux gets|left to Linux).*" + named);
      reload("bypass_firewall = true\n");
      await(far(Family.IPV4, 0), "east", !Set.of("IPsec", "macvlan").contains(named));
    } finally {
      bed.router().run("sh", "-c", remove);
      reload("");
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          IPV6 | ip6tables-legacy -P FORWARD DROP | ip6tables-legacy -P FORWARD ACCEPT
          IPV6 | sysctl -w net.ipv6.conf.all.forwarding=0 | sysctl -w net.ipv6.conf.all.forwarding=1
          IPV4 | ip rule add pref 90 prohibit protocol kernel | ip rule del pref 90
          IPV6 | ip link property add dev west altname other; ip -6 rule add pref 90 iif other prohibit | ip -6 rule del pref 90; ip link property del dev west altname other
          IPV4 | ip xfrm policy setdefault fwd block | ip xfrm policy setdefault fwd accept
          IPV6 | ip xfrm policy setdefault out block | ip xfrm policy setdefault out accept
          IPV4 | ip link add upper link west up type macvlan mode passthru; sysctl -w net.ipv4.conf.upper.forwarding=0 | ip link del upper
          IPV4 | ip route add local 198.18.1.2 dev lo table main | ip route del local 198.18.1.2 dev lo table main
          IPV4 | sysctl -w net.ipv4.conf.west.rp_filter=1; ip rule add pref 90 iif east prohibit | ip rule del pref 90; sysctl -w net.ipv4.conf.west.rp_filter=0
          IPV4 | sysctl -w net.ipv4.conf.west.rp_filter=2; ip route add 198.18.1.2 dev south; ip address del 198.18.1.1/24 dev west | ip address add 198.18.1.1/24 dev west; ip route del 198.18.1.2; sysctl -w net.ipv4.conf.west.rp_filter=0
          """)
  void whatLinuxWouldNotForwardIsNotForwarded(Family family, String block, String unblock)
      throws IOException {
    bed.router().run("sh", "-ec", block);
    try {
      await(far(family, 0), Traffic.LOST, false);
    } finally {
      bed.router().run("sh", "-c", unblock);
    }
  }

  /** Linux keeps a route whose link has no carrier, so its packets must not take the cover. */
  @Test
  void nothingFailsOverUnlessLinuxDoes() throws IOException {
    Family family = Family.IPV4;
    bed.router().ip("route add " + farPrefix(family, 5) + " via " + bed.south().address(family));
    await(far(family, 5), "south", true);
    bed.setCarrier(bed.south(), false);
    try {
      await(far(family, 0), "east", true);
      await(far(family, 5), Traffic.LOST, false);
      await(far(family, 0), "east", true);
      bed.router().sysctl("net.ipv4.conf.south.ignore_routes_with_linkdown", "1");
      await(far(family, 5), "east", true);
      bed.router().sysctl("net.ipv4.conf.south.ignore_routes_with_linkdown", "0");
      await(far(family, 5), Traffic.LOST, false);
    } finally {
      bed.setCarrier(bed.south(), true);
    }
    await(far(family, 5), "south", true);
    bed.router().ip("route del " + farPrefix(family, 5));
  }

  @Test
  void anUnrelatedLinkOrAddressGoesWithoutANewDump() throws IOException {
    String prefix = farPrefix(Family.IPV4, 2);
    int logged = router.log().length();
    for (String removal : List.of("link del spare", "address del 198.18.9.1/24 dev spare")) {
      bed.router()
          .ip(
              "link add spare up type veth peer name spare2",
              "link set spare2 up",
              "address add 198.18.9.1/24 dev spare");
      bed.router().ip("address add 198.18.1.9/32 dev west", "route add " + prefix + " dev spare");
      await(far(Family.IPV4, 2), Traffic.LOST, false);
      bed.router().ip("address del 198.18.1.9/32 dev west", removal);
      await(far(Family.IPV4, 2), "east", true);
    }
    bed.router().ip("link del spare");
    theKernelPathForwards();
    assertThat(router.log().substring(logged)).doesNotContain("read again");
  }

  @Test
  void aRouteGoesWithItsSourceAddress() throws IOException {
    bed.router()
        .ip(
            "address add 198.18.9.1/32 dev lo",
            "route add " + farPrefix(Family.IPV4, 2) + " via 198.18.3.2 src 198.18.9.1");
    await(far(Family.IPV4, 2), "south", true);
    bed.router().ip("address del 198.18.9.1/32 dev lo");
    await(far(Family.IPV4, 2), "east", true);
  }

  @Test
  void linuxsReversePathCheckHolds() throws IOException {
    bed.router().ip("route add " + bed.west().address(Family.IPV4) + " dev south");
    try {
      await(far(Family.IPV4, 0), "east", true);
      bed.router().sysctl("net.ipv4.conf.west.rp_filter", "1");
      await(far(Family.IPV4, 0), Traffic.LOST, false);
    } finally {
      bed.router().ip("route del " + bed.west().address(Family.IPV4));
    }
  }

  @Test
  void whatGuardsOnlyTheHostIsNoObstacle() throws IOException {
    bed.router()
        .run(
            "sh",
            "-c",
            "nft 'add table inet h; add chain inet h i { type filter hook input priority 0; }; add rule inet h i tcp dport 22 drop;"
                + " add chain inet h f { type filter hook forward priority 0; }' && iptables-legacy -A INPUT -p icmp -j DROP"
                + " && ip rule add pref 99 iif lo lookup 7 && tc qdisc add dev west clsact");
    try {
      reload("");
      assertThat(router.run("port show").ok()).doesNotContain("bypass");
      theKernelPathForwards();
    } finally {
      bed.router()
          .run(
              "sh",
              "-c",
              "nft delete table inet h; iptables-legacy -F; ip rule del pref 99; tc qdisc del dev west clsact");
    }
  }

  @Test
  void aPeerThatStopsTakingXdpFramesGetsItsPacketsFromLinux() throws IOException {
    bed.east().host().run("ethtool", "-K", "eth0", "gro", "off");
    try {
      await(far(Family.IPV4, 0), "east", false);
      Trieway.await(
          "the advice",
          () -> router.run("port show").ok().matches("(?s).*east: not in the kernel.*gro on.*"));
    } finally {
      LabNetwork.actAsNic(bed.east());
    }
  }

  @Test
  void aStalledRouterLeavesEverythingToLinux() throws IOException {
    String prefix = farPrefix(Family.IPV4, 3);
    router.signal("STOP");
    try {
      bed.router().ip("route add " + prefix + " via " + bed.south().address(Family.IPV4));
      traffic.await(far(Family.IPV4, 3), "south");
    } finally {
      router.signal("CONT");
      bed.router().ip("route del " + prefix);
    }
  }

  @Test
  void stoppingKillingAndStartingLoseNothing() throws Exception {
    Traffic.Stream stream = traffic.stream(far(Family.IPV4, 0), far(Family.IPV6, 0));
    router.kill();
    router = bed.startBesideLinux(home, "");
    assertThat(router.stop()).isZero();
    router = bed.startBesideLinux(home, "");
    assertThat(stream.finish()).containsOnlyKeys("east");
  }

  @Test
  void aTraceSeesBothWays() throws Exception {
    bed.router()
        .ip(
            "route add "
                + farPrefix(Family.IPV4, 4)
                + " via "
                + bed.south().address(Family.IPV4)
                + " mtu 1300");
    Traffic.Stream stream = traffic.stream(far(Family.IPV4, 0), far(Family.IPV4, 4));
    try {
      assertThat(router.run("trace --count 20 --host " + far(Family.IPV4, 0)).ok())
          .contains("in the kernel", "via 198.18.2.2 dev east");
      assertThat(router.run("trace --count 2 --host " + far(Family.IPV4, 4)).ok())
          .contains("to Linux, for route");
    } finally {
      assertThat(stream.finish()).containsOnlyKeys("east", "south");
      bed.router().ip("route del " + farPrefix(Family.IPV4, 4));
    }
  }

  @Test
  void otherSourcesOfRoutesAreRefused(@TempDir Path folder) {
    for (String command :
        List.of("route add 198.19.9.0/24 dev south", "route flush source kernel")) {
      assertThat(router.run(command).err()).contains("beside_linux", "ip route");
    }
    Path config =
        RouterProcess.writeConfig(
            folder,
            "routes = [\"default dev a\"]\n[forwarding]\nbeside_linux = true\n[fpm]\n"
                + Bed.ports("packet", "a")
                + "mtu = 1400\n");
    assertThat(Trieway.run("check", config.toString()).err())
        .contains(":2: routes:", ":5: fpm:", ":8: type:", ":9: mtu:");
  }

  private static void reload(String settings) {
    RouterProcess.writeConfig(
        home,
        "[forwarding]\nbeside_linux = true\n"
            + settings
            + Bed.ports("xdp", "west", "east", "south"));
    router.run("reload").ok();
  }

  /** Waits until a datagram of every flow reaches the host, by the kernel path or by Linux. */
  private static void await(String destination, String host, boolean inKernel) {
    traffic.await(router, destination, Set.of(host), inKernel);
  }
}
