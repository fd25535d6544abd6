package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What other programs, and the order of a boot, do to a router. */
@Tag("slow")
final class SharedHostTest {
  @TempDir private Path folder;
  @AutoClose private Bed bed;

  @BeforeEach
  void build() throws IOException {
    bed = Bed.create();
  }

  @Test
  void aSecondRouterOnAnInterfaceIsRefused(@TempDir Path other) throws IOException {
    try (RouterProcess first = bed.start(folder, "packet", "");
        RouterProcess second =
            RouterProcess.launch(other, Bed.ports("packet", "east"), Bed.inside(bed.router()))) {
      assertThat(second.exitStatus()).isOne();
      assertThat(second.log()).contains("another router forwards on east");
      assertThat(rules()).containsOnlyOnce("-4 east").containsOnlyOnce("-6 east");
      assertThat(first.log()).doesNotContain("warning");
    }
  }

  @Test
  void deletedRulesArePutBack() throws IOException {
    try (RouterProcess router = bed.start(folder, "packet", "")) {
      List<String> before = rules();
      bed.router().run("sh", "-c", "ip rule del iif east; ip -6 rule del iif west");
      Trieway.await(
          "the log",
          () ->
              router.log().contains("our IPv4 rule for east")
                  && router.log().contains("our IPv6 rule for west"));
      assertThat(rules()).hasSize(6).isEqualTo(before);
    }
    assertThat(rules()).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(strings = {"packet", "sockets"})
  void aPortStartsAbsentAndOpensWhenItsInterfaceComes(String type) throws IOException {
    bed.router().ip("link del east");
    String vlan = "[[port]]\nname = 'v'\ntype = 'vlan'\nparent = 'east'\nid = 7\n";
    try (RouterProcess router =
        bed.start(folder, type, Bed.routes(List.of("198.19.0.0/24 via 198.18.2.2")) + vlan)) {
      assertThat(router.run("port show").ok()).containsPattern("east .* absent");
      assertThat(router.log()).contains("warning: port east: there is no interface east");
      bed.network().connect(bed.east());
      try (Traffic traffic = bed.traffic()) {
        traffic.await(Bed.far(Family.IPV4, 0), "east");
      }
      assertThat(router.run("port show").ok()).containsPattern("v .* up");
    }
  }

  @Test
  void changesAreLoggedWithTheirUserAndAFlushCanBeUndone() throws IOException {
    bed.router().ip("route add 198.19.0.0/24 via 198.18.2.2");
    try (RouterProcess router = bed.start(folder, "packet", "[kernel]\nroutes = true\n")) {
      router.run("route add 198.19.1.0/24 dev west").ok();
      router.run("nexthop down west").ok();
      router.run("reload").ok();
      router.run("route flush source kernel").ok();
      assertThat(router.run("route show source kernel").ok()).isEmpty();
      assertThat(router.run("route resync fpm").failed(1)).contains("no such source runs");
      router.run("route resync source kernel").ok();
      Trieway.await(
          "the route", () -> router.run("route show source kernel").ok().contains("198.19.0.0/24"));
      assertThat(router.log())
          .contains(
              "uid 0: route add 198.19.1.0/24 dev west: 1 added, 0 removed",
              "uid 0: nexthop down dev west",
              "uid 0: reload",
              "uid 0: route flush source kernel: 0 added, 7 removed",
              "uid 0: route resync kernel");

      bed.setCarrier(bed.east(), false);
      Trieway.await(
          "a dead gateway",
          () -> router.run("stats --json").json().at("/control/dead_gateways").asLong() == 1);
      RouterProcess.writeConfig(folder, "nonsense");
      router.run("reload").failed(2);
      assertThat(router.run("stats --json").json().at("/control/failed_reloads").asLong()).isOne();
    }
  }

  private List<String> rules() throws IOException {
    List<String> rules = new ArrayList<>();
    for (String family : List.of("-4", "-6")) {
      bed.router()
          .run("ip", family, "rule")
          .lines()
          .filter(line -> line.contains("blackhole"))
          .map(line -> family + " " + line.replaceAll(".* iif (\\S+) .*", "$1"))
          .sorted()
          .forEach(rules::add);
    }
    return rules;
  }
}
