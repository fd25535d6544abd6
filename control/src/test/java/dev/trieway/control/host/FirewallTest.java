package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Deadline;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.agrona.CloseHelper;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * What the differential test does not reach: changing sets, limits, multipath, VRRP, and the
 * explanations.
 */
@Tag("slow")
final class FirewallTest {
  private static final String FORWARD = "chain f { type filter hook forward priority 0; %s; }";

  private Path home;
  private Office office;
  private Traffic traffic;

  @BeforeEach
  void build(@TempDir Path folder) throws IOException {
    home = folder;
    office = new Office(folder, "iptables-legacy");
    traffic = office.bed.traffic();
  }

  @AfterEach
  void remove() {
    CloseHelper.closeAll(traffic, office);
  }

  @ParameterizedTest
  @CsvSource({"IPV4, ''", "IPV6, ''", "IPV4, flags interval;", "IPV6, flags interval;"})
  void aSetChangesInPlace(Family family, String flags) throws IOException {
    String ip = family == Family.IPV4 ? "ip" : "ip6";
    String far = Bed.far(family, 0);
    nft(
        "table inet t { set s { type %s_addr; %s }; %s; }"
            .formatted(
                family.name().toLowerCase(Locale.ROOT),
                flags,
                FORWARD.formatted(
                    "%1$s daddr != %2$s drop; %1$s daddr @s drop"
                        .formatted(ip, Bed.farCover(family)))));
    office.startBeside("");
    await(far, "up1", true);
    String program = office.router.run("port program lan").ok();
    for (int round = 0; round < 2; round++) {
      String member =
          flags.isEmpty()
              ? far
              : round == 0
                  ? Bed.farPrefix(family, 0)
                  : Bed.far(family, 0) + "-" + Bed.far(family, 1);
      nft("add element inet t s { " + member + " }");
      await(far, Traffic.LOST, true);
      await(Bed.far(family, 2), "up1", true);
      nft(round == 0 ? "delete element inet t s { " + member + " }" : "flush set inet t s");
      await(far, "up1", true);
    }
    assertThat(office.stats().drops().get("firewall")).isGreaterThanOrEqualTo(64);
    assertThat(office.router.run("port program lan").ok()).isEqualTo(program);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aMemberThatExpiresStopsCounting(boolean besideLinux) throws IOException {
    String far = Bed.far(Family.IPV4, 0);
    nft(
        "table ip t { set s { type ipv4_addr; flags timeout; }; %s; }"
            .formatted(FORWARD.formatted("ip daddr @s drop")));
    start(besideLinux, "");
    await(far, "up1", true);
    // On a slow machine a member can expire before its effect is seen. The next lasts longer.
    boolean blocked = false;
    for (int seconds = 2; !blocked; seconds *= 2) {
      assertThat(seconds).as("seconds of a member that has had no effect").isLessThan(100);
      nft("add element ip t s { %s timeout %ds }".formatted(far, seconds));
      Deadline expiry = Deadline.after(Duration.ofSeconds(seconds));
      while (!blocked && !expiry.hasPassed()) {
        blocked = traffic.reaches(office.router, far, Set.of(Traffic.LOST), !besideLinux);
      }
    }
    await(far, "up1", true);
  }

  @Test
  void whatLiesPastTheLimitIsLeftToLinuxWithAReason() throws IOException {
    StringBuilder rules = new StringBuilder("ip daddr @s drop; ip daddr 198.19.0.1 accept\n");
    IntStream.range(0, 10_000)
        .forEach(i ->
            rules.append("ip saddr 10.0.%d.%d udp dport %d drop\n".formatted(i >> 8, i & 255, i)));
    String members =
        IntStream.range(0, 50_000)
            .mapToObj(i -> Address.ipv4(0x0b000000 + 3 * i).toString())
            .collect(Collectors.joining(","));
    Path file = home.resolve("rules.nft");
    Files.writeString(
        file,
        "table ip t { set s { type ipv4_addr; elements = { 198.19.3.1, %s }; }; %s; }"
            .formatted(members, FORWARD.formatted(rules + "ip daddr 198.19.1.1 drop")));
    office.linux.run("nft", "-f", file.toString());
    office.startBeside("");
    await(Bed.far(Family.IPV4, 0), "up1", true);
    await(Bed.far(Family.IPV4, 3), Traffic.LOST, true);
    await(Bed.far(Family.IPV4, 1), Traffic.LOST, false);
    await(Bed.far(Family.IPV4, 2), "up1", false);
    await(Bed.far(Family.IPV6, 1), "up1", true);
    assertThat(office.router.run("firewall show").ok()).contains("do not fit 1024 compiled rules");
  }

  @Test
  void multipathFollowsLinuxsMemberUnlessToldOtherwise() throws IOException {
    Bed bed = office.bed;
    bed.west().host().sysctl("net.ipv6.auto_flowlabels", "0");
    Map<String, Set<String>> byLinux = new LinkedHashMap<>();
    bed.setLinuxForwarding(true);
    for (Family family : Family.values()) {
      office.linux.ip(
          "route replace %s nexthop via %s nexthop via %s"
              .formatted(
                  Bed.farCover(family), bed.east().address(family), bed.south().address(family)));
      for (int network = 0; network < 6; network++) {
        String far = Bed.far(family, network);
        byLinux.put(far, Set.of(traffic.hostOfOne(far)));
      }
    }
    assertThat(office.check(Office.config("beside_linux = true")).ok())
        .contains("multipath = \"trieway\"");
    office.startBeside("");
    byLinux.forEach((far, host) -> {
      assertThat(traffic.hostsOf(far)).isSubsetOf(host.iterator().next(), Traffic.LOST);
      await(far, host.iterator().next(), true);
      String from = bed.west().address(Address.parse(far).family());
      assertThat(
              office
                  .router
                  .run("route get " + far + " iif lan ipproto udp from " + from)
                  .ok()
                  .lines()
                  .findFirst()
                  .orElseThrow())
          .contains("dev " + host.iterator().next());
    });
    assertThat(office.router.run("flow show").ok()).contains("multipath");

    String far = Bed.far(Family.IPV4, 0);
    office.linux.sysctl("net.ipv4.fib_multipath_hash_policy", "1");
    awaitHosts(far, Set.of("up1", "up2"), false);
    assertThat(office.stats().leftToLinux().get("multipath")).isPositive();
    RouterProcess.writeConfig(home, Office.config("beside_linux = true\nmultipath = \"trieway\""));
    office.router.run("reload").ok();
    awaitHosts(far, Set.of("up1", "up2"), true);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aVirtualMacIsTakenUnderItsMacvlansRules(boolean besideLinux) throws IOException {
    office.shell(
        "ip link add vrrp.1 link lan address 00:00:5e:00:01:01 up type macvlan mode private");
    office.bed.west().host().ip("neighbor replace 198.18.1.1 dev eth0 lladdr 00:00:5e:00:01:01");
    String far = Bed.far(Family.IPV4, 0);
    start(besideLinux, "");
    await(far, "up1", true);
    nft(
        "table ip t { %s; }"
            .formatted(
                FORWARD.formatted(
                    "iifname \"lan\" drop; iifname \"vrrp.1\" ip daddr 198.19.1.1 drop")));
    await(Bed.far(Family.IPV4, 1), Traffic.LOST, true);
    await(far, "up1", true);
    if (besideLinux) {
      office.linux.run("sysctl", "-w", "net/ipv4/conf/vrrp.1/forwarding=0");
      await(far, Traffic.LOST, false);
    }
  }

  @Test
  void checkSaysThatAFamilyWhichLinuxDoesNotForwardIsNotTaken() throws IOException {
    office.bed.setLinuxForwarding(true);
    office.linux.run("sysctl", "-w", "net/ipv6/conf/all/forwarding=0");
    assertThat(office.check(Office.config("beside_linux = true")).ok())
        .contains(
            "IPv4: Trieway takes transit from the first packet on",
            "IPv6: Trieway takes no transit, since net.ipv6.conf.all.forwarding is 0");
  }

  @Test
  void checkAndTheCommandsExplain() throws IOException {
    office.bed.setLinuxForwarding(true);
    nft(
        "table inet t { %s; }"
            .formatted(
                FORWARD.formatted(
                    "ip daddr 198.19.1.1 log comment \"watch\"; ip daddr 198.19.2.1 counter drop; oifname \"wg0\" log")));
    assertThat(office.check(Office.config("beside_linux = true")).ok())
        .contains(
            "IPv4: Trieway takes transit",
            "Linux gets what may match inet t f handle 2 (log (watch)): it has log")
        .doesNotContain("handle 4");
    office.startBeside("");
    await(Bed.far(Family.IPV4, 1), "up1", false);
    await(Bed.far(Family.IPV4, 2), Traffic.LOST, true);
    assertThat(office.router.run("firewall show").ok())
        .containsPattern("handle 2 +log \\(watch\\) +linux +0 +0 +[1-9]")
        .containsPattern("handle 3 +drop +trieway +[1-9]")
        .containsPattern("handle 4 +log +unmet");
    assertThat(office.router.run("route get 198.19.1.1 iif lan").ok())
        .startsWith("198.19.1.1 left to Linux: via 198.18.2.2")
        .contains("it has log");
    assertThat(office.router.run("route get 198.19.2.1 iif lan").ok())
        .startsWith("198.19.2.1 firewall")
        .contains("handle 3: drop");
    assertThat(office.router.run("stats --json").json().at("/left_to_linux/firewall").asLong())
        .isPositive();
  }

  @Test
  void asTheRouterWhatOnlyLinuxCouldJudgeIsDroppedUnlessBypassed() throws IOException {
    String far = Bed.far(Family.IPV4, 0);
    office.shell("iptables-nft-restore " + Office.ruleset("docker.rules"));
    assertThat(office.check(Office.config("")).ok()).contains("what may match ip nat POSTROUTING");
    start(false, "");
    await(far, "up1", true);
    office.router.run("health").ok();
    for (String wall :
        List.of(
            "nft -f " + Office.ruleset("office.nft"),
            "nft flush ruleset; iptables-legacy -A FORWARD -j ACCEPT")) {
      office.shell(wall);
      await(far, Traffic.LOST, true);
      assertThat(office.check(Office.config("")).failed(2))
          .contains("beside_linux = true", "bypass_firewall = true");
      Trieway.await("ill health", () -> office.router.run("health").status() != 0);
    }
    RouterProcess.writeConfig(home, routes() + Office.config("bypass_firewall = true"));
    office.router.run("reload").ok();
    await(far, "up1", true);
    assertThat(office.router.log())
        .contains("transit bypasses the table filter of iptables-legacy");
  }

  private static String routes() {
    return Bed.routes(List.of(Bed.farCover(Family.IPV4) + " via 198.18.2.2"));
  }

  private void start(boolean besideLinux, String settings) throws IOException {
    if (besideLinux) {
      office.startBeside(settings);
    } else {
      office.router =
          RouterProcess.start(home, routes() + Office.config(settings), Bed.inside(office.linux));
    }
  }

  private void nft(String commands) throws IOException {
    office.linux.run("nft", commands);
  }

  private void await(String destination, String host, boolean inKernel) {
    awaitHosts(destination, Set.of(host), inKernel);
  }

  private void awaitHosts(String destination, Set<String> hosts, boolean inKernel) {
    traffic.await(office.router, destination, hosts, inKernel);
  }
}
