package dev.trieway.control.host;

import static dev.trieway.control.host.Bed.far;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.tools.lab.LabNetwork.Site;
import dev.trieway.control.tools.lab.LabTransfer;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.AfterParameterizedClassInvocation;
import org.junit.jupiter.params.BeforeParameterizedClassInvocation;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** Links, addresses and neighbours change under a running router. South is east's backup. */
@ParameterizedClass
@ValueSource(strings = {"packet", "sockets", "kernel"})
@Tag("slow")
final class LinkChangesTest {
  private static Bed bed;
  private static RouterProcess router;
  private static Traffic traffic;

  @Parameter String type;

  @BeforeParameterizedClassInvocation
  static void start(String type, @TempDir Path folder) throws IOException {
    bed = Bed.create("nft", "ping");
    List<String> routes =
        Arrays.stream(Family.values())
            .map(family ->
                "%s via %s backup via %s"
                    .formatted(
                        Bed.farCover(family),
                        bed.east().address(family),
                        bed.south().address(family)))
            .toList();
    router =
        bed.start(
            folder, type, Bed.routes(routes) + "[forwarding]\ngateway_timeout = 1\nworkers = 2\n");
    traffic = bed.traffic();
  }

  @AfterParameterizedClassInvocation
  static void stop() throws IOException {
    try (Bed _ = bed;
        Traffic _ = traffic) {
      if (router != null) {
        assertThat(router.stop()).isZero();
        assertThat(router.log()).doesNotContain("error");
      }
    }
  }

  @AfterEach
  void trafficIsBackOnEast() {
    awaitBoth("east");
  }

  @Test
  void aLinkThatGoesDownFailsOver() throws IOException {
    awaitBoth("east");
    bed.setCarrier(bed.east(), false);
    awaitBoth("south");
    assertThat(router.run("port show").ok()).containsPattern("east +down");
    bed.setCarrier(bed.east(), true);
  }

  @Test
  void aSilentGatewayFailsOver() throws IOException {
    awaitBoth("east");
    Namespace east = bed.east().host();
    east.run(
        "nft",
        "add table netdev mute; add chain netdev mute in"
            + " { type filter hook ingress device eth0 priority 0; policy drop; }");
    awaitBoth("south");
    assertThat(router.run("port show").ok()).containsPattern("east +up");
    assertThat(router.log()).contains("gateway 198.18.2.2 on east does not answer");
    east.run("nft", "delete table netdev mute");
  }

  @Test
  void aGatewayMayChangeItsMacAddress() throws IOException {
    awaitBoth("east");
    bed.east().host().ip("link set eth0 address 02:00:00:00:02:99");
  }

  @Test
  void theRoutersOwnMacAddressMayChange() throws IOException {
    bed.router().ip("link set west address 02:00:00:00:01:99");
    bed.west().host().ip("neighbor flush all");
  }

  @Test
  void anInterfaceThatIsDeletedAndMadeAgainComesBack() throws IOException {
    bed.router().ip("link del east");
    awaitBoth("south");
    Trieway.await("the port to be absent", () -> router.run("port show").ok().contains("absent"));
    bed.network().connect(bed.east());
    bed.takeXdpFrames(!type.equals("packet"));
    awaitBoth("east");
    for (Family family : Family.values()) {
      assertThat(bed.east().host().run("ping", "-nc1", "-w30", bed.east().gateway(family)))
          .contains(" 1 received");
    }
    assertThat(bed.router().run("sysctl", "-n", "net.ipv6.conf.east.forwarding")).isEqualTo("1\n");
  }

  @Test
  void aNewAddressBringsItsRoutesAndTheFirstPacketWaitsForItsNeighbor() throws IOException {
    Site extra = new Site("south", 7, bed.south().host());
    for (Family family : Family.values()) {
      String length = family == Family.IPV4 ? "/24" : "/64";
      extra.host().ip("address add " + extra.address(family) + length + " dev eth0");
      bed.router().ip("address add " + extra.gateway(family) + length + " dev south");
      Trieway.await("the local route", () -> routes().contains(extra.gateway(family)));
      assertThat(traffic.hostOfOne(extra.address(family))).isEqualTo("south");

      bed.router().ip("address del " + extra.gateway(family) + length + " dev south");
      Trieway.await("the routes to go", () -> !routes().contains(extra.gateway(family)));
      traffic.await(extra.address(family), Traffic.LOST);
    }
  }

  @Test
  void aRouteMayComeBeforeItsNeighborOrAfterIt() throws IOException {
    for (Family family : Family.values()) {
      String late = bed.south().address(family, 77);
      router.run("route add " + Bed.farPrefix(family, 1) + " via " + late).ok();
      bed.south().host().ip("address add " + late + " dev eth0");
      traffic.await(far(family, 1), "south");
      router.run("route add " + Bed.farPrefix(family, 2) + " via " + late).ok();
      assertThat(traffic.hostOfOne(far(family, 2))).isEqualTo("south");
    }
  }

  @Test
  void theMtuMayGrowToJumboFramesAndShrinkAgain() throws Exception {
    int jumbo = type.equals("packet") ? 9000 : 3400;
    for (int mtu : List.of(jumbo, 1500)) {
      for (Site site : List.of(bed.west(), bed.east())) {
        site.host().ip("link set eth0 mtu " + mtu);
        bed.router().ip("link set " + site.name() + " mtu " + mtu);
      }
      Trieway.await(
          "the new MTU",
          () -> router.run("port show").ok().matches("(?s).*\neast [^\n]* " + mtu + " .*"));
      for (Family family : Family.values()) {
        assertThat(
                bed.west()
                    .host()
                    .run("ping", "-nc1", "-w30", "-Mdo", "-s" + (mtu - 48), far(family, 0)))
            .contains(" 1 received");
        assertThat(
                LabTransfer.run(bed.west().host(), bed.east().host(), far(family, 0), 2).intact())
            .isTrue();
      }
    }
  }

  private static String routes() {
    return router.run("route show type local").ok();
  }

  private static void awaitBoth(String host) {
    for (Family family : Family.values()) {
      traffic.await(far(family, 0), host);
    }
  }
}
