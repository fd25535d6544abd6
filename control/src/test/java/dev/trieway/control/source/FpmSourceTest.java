package dev.trieway.control.source;

import static dev.trieway.control.host.Bed.far;
import static dev.trieway.control.host.Bed.farCover;
import static dev.trieway.control.host.Bed.farPrefix;
import static dev.trieway.control.source.FpmSender.add;
import static dev.trieway.control.source.FpmSender.delete;
import static dev.trieway.control.source.FpmSender.frame;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.host.Bed;
import dev.trieway.control.host.Traffic;
import dev.trieway.control.netlink.NetlinkHop;
import dev.trieway.control.netlink.NexthopMessage;
import dev.trieway.control.netlink.NexthopMessage.Member;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.control.netlink.TestMessages;
import dev.trieway.control.tools.lab.LabNetwork.Site;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The config sends every far address south, so a packet that gets there has missed FPM's route. */
@Tag("slow")
final class FpmSourceTest {
  @TempDir private static Path folder;
  private static Bed bed;
  private static RouterProcess router;
  private static Traffic traffic;
  private static Watched fpm;

  private FpmSender zebra;

  @BeforeAll
  static void start() throws IOException {
    bed = Bed.create("ping");
    router = bed.start(folder, "packet", settings(true, "600"));
    traffic = bed.traffic();
    fpm = new Watched(router, "fpm");
  }

  @AfterAll
  static void stop() throws IOException {
    try (Bed _ = bed;
        Traffic _ = traffic) {
      if (router != null) {
        assertThat(router.stop()).isZero();
      }
    }
  }

  @BeforeEach
  void connect() throws IOException {
    zebra = FpmSender.connect(bed.router());
  }

  @AfterEach
  void aReloadWithoutFpmTakesItsRoutesAway() throws IOException {
    zebra.close();
    reload(false, "600");
    assertThat(fpm.routes()).isEmpty();
    reload(true, "600");
  }

  @ParameterizedTest
  @EnumSource
  void aDeleteAndAnAddInOneFrameLeaveNoGap(Family family) throws Exception {
    String prefix = farPrefix(family, 0);
    RouteTarget east = via(bed.east(), family);
    zebra.send(add(prefix, east));
    traffic.await(far(family, 0), "east");
    Traffic.Stream stream = traffic.stream(far(family, 0));
    byte[] change = frame(delete(prefix), add(prefix, east));
    for (int i = 0; i < 50_000; i++) {
      zebra.write(change);
    }
    assertThat(stream.finish()).containsOnlyKeys("east");
    zebra.send(delete(prefix));
    traffic.await(far(family, 0), "south");
  }

  @ParameterizedTest
  @EnumSource
  void twoHundredNextHopsMayComeAByteAtATime(Family family) throws IOException {
    for (byte each : frame(add(farPrefix(family, 0), manyHops(family, 200)))) {
      zebra.write(each);
    }
    zebra.send(add(farPrefix(family, 1), manyHops(family, 257)));
    zebra.send(add(farPrefix(family, 2), via(bed.east(), family)));
    traffic.await(far(family, 2), "east");
    assertThat(fpm.routes()).hasSize(3);
    assertThat(fpm.routes().get(1)).startsWith("unreachable").contains("# refused: it is over");
    assertThat(fpm.routes().getFirst().split("nexthop via", -1)).hasSize(201);
    assertThat(fpm.stats().get("last_refusal").asText()).contains(farPrefix(family, 1));
  }

  @ParameterizedTest
  @EnumSource
  void discardRoutesNeedNoGateway(Family family) throws IOException {
    zebra.send(add(farPrefix(family, 1), TestMessages.ofType(RouteTarget.BLACKHOLE)));
    zebra.send(add(farPrefix(family, 2), TestMessages.ofType(RouteTarget.UNREACHABLE)));
    zebra.send(add(farPrefix(family, 3), TestMessages.ofType(RouteTarget.PROHIBIT)));
    fpm.await("routes", 3);
    bed.assertDiscardRoutesAnswerInKind(family);
  }

  @ParameterizedTest
  @EnumSource
  void whatIsNotReplayedIsSweptAndTheRestForwardsThroughout(Family family) throws Exception {
    zebra.send(add(TestMessages.single(1, hop(bed.east(), family))));
    zebra.send(add(farPrefix(family, 0), TestMessages.nexthop(1)));
    zebra.send(add(farPrefix(family, 1), TestMessages.nexthop(1)));
    Prefix elsewhere = Prefix.parse(farPrefix(family, 2));
    zebra.send(add(new RouteMessage(1000, elsewhere, 0, 20, null, TestMessages.nexthop(1))));
    traffic.await(far(family, 0), "east");
    fpm.await("routes", 3);
    Traffic.Stream stream = traffic.stream(far(family, 0));
    zebra.close();
    fpm.await("connected", false);
    fpm.await("stale", 2);

    // The new connection means another next hop by the old id, and sends the route first.
    zebra = FpmSender.connect(bed.router());
    zebra.send(add(TestMessages.single(1, hop(bed.south(), family))));
    zebra.send(add(farPrefix(family, 0), TestMessages.nexthop(2)));
    fpm.await("missing_groups", 1);
    zebra.send(add(TestMessages.group(2, List.of(new Member(3, 1)))));
    fpm.await("missing_groups", 0);
    assertThat(traffic.hostOfOne(far(family, 0))).isEqualTo("east");
    zebra.send(add(TestMessages.single(3, hop(bed.east(), family))));
    fpm.await("stale", 1);
    assertThat(traffic.hostOfOne(far(family, 1))).isEqualTo("east");
    reload(true, "0.2");
    fpm.await("stale", 0);

    assertThat(stream.finish()).containsOnlyKeys("east");
    assertThat(traffic.hostOfOne(far(family, 1))).isEqualTo("south");
    assertThat(fpm.routes())
        .hasSize(2)
        .anyMatch(route -> route.contains("table 1000") && route.contains("dev east"));
  }

  @ParameterizedTest
  @EnumSource
  void aRouteFollowsItsGroupAndItsMemberWheneverTheyCome(Family family) throws IOException {
    String address = far(family, 0);
    NexthopMessage member = TestMessages.single(8, hop(bed.east(), family));
    zebra.send(add(farPrefix(family, 0), TestMessages.nexthop(7)));
    fpm.await("missing_groups", 1);
    zebra.send(add(TestMessages.group(7, List.of(new Member(8, 1)))));
    fpm.await("missing_groups", 0);
    traffic.await(address, "south");
    zebra.send(add(member));
    traffic.await(address, "east");

    bed.setCarrier(bed.east(), false);
    traffic.await(address, "south");
    bed.setCarrier(bed.east(), true);
    traffic.await(address, "east");

    zebra.send(delete(8));
    traffic.await(address, "south");
    zebra.send(add(member));
    traffic.await(address, "east");

    zebra.send(
        add(TestMessages.single(9, hop(bed.south(), family))),
        add(TestMessages.group(7, List.of(new Member(8, 300), new Member(9, 200)))));
    traffic.await(address, "east", "south");
    assertThat(fpm.routes().getFirst()).contains("dev east weight 300", "dev south weight 200");
  }

  @Test
  void anIpv4RouteMayHaveAnIpv6Gateway() throws IOException {
    zebra.send(add(farPrefix(Family.IPV4, 0), via(bed.east(), Family.IPV6)));
    traffic.await(far(Family.IPV4, 0), "east");
  }

  @Test
  void aMalformedFrameClosesItsConnectionAndChangesNothing() throws IOException {
    String prefix = farPrefix(Family.IPV4, 0);
    zebra.send(add(prefix, via(bed.east(), Family.IPV4)));
    fpm.await("routes", 1);
    byte[] cut = frame(delete(prefix), delete(prefix));
    cut = Arrays.copyOf(cut, cut.length - 6);
    cut[3] -= 6;
    List<byte[]> frames =
        List.of(new byte[] {2, 1, 0, 4}, new byte[] {1, 2, 0, 4}, new byte[] {1, 1, 0, 0}, cut);
    for (byte[] bad : frames) {
      try (FpmSender stray = FpmSender.connect(bed.router())) {
        stray.write(bad);
        assertThat(stray.isClosedByPeer()).isTrue();
      }
    }
    assertThat(fpm.count("stale")).isZero();
    zebra.write(cut);
    assertThat(zebra.isClosedByPeer()).isTrue();
    fpm.await("stale", 1);
    assertThat(traffic.hostOfOne(far(Family.IPV4, 0))).isEqualTo("east");
    assertThat(router.log()).contains("FPM version 2", "dplane_fpm_nl").doesNotContain("\tat ");
  }

  @Test
  void whatCannotBeHonouredIsCountedAndNotInstalled() throws IOException {
    RouteTarget east = via(bed.east(), Family.IPV6);
    Prefix plain = Prefix.parse(farPrefix(Family.IPV6, 0));
    zebra.send(add(plain.toString(), east), add(farPrefix(Family.IPV6, 1), east));
    zebra.send(
        add(
            new RouteMessage(
                254,
                plain,
                0,
                20,
                Prefix.parse("2001:2:0:1::/64"),
                via(bed.south(), Family.IPV6))));
    zebra.send(
        add(farPrefix(Family.IPV6, 1), new RouteTarget(RouteTarget.UNICAST, east.hops(), 0, true)));
    zebra.send(
        add(farPrefix(Family.IPV6, 2), RouteTarget.via(List.of(new NetlinkHop(1, null, 1)))));
    zebra.send(add(farPrefix(Family.IPV6, 3), TestMessages.ofType(9)));
    byte[] label = frame(add(plain.toString(), east));
    label[20] = 28;
    zebra.write(label);
    Trieway.await("the refusals", () -> fpm.count("refused") == 5 && fpm.count("routes") == 1);
    JsonNode refusals = fpm.stats().get("refusals");
    assertThat(refusals.fieldNames())
        .toIterable()
        .containsExactlyInAnyOrder(
            "source_specific", "encapsulation", "no_port", "route_type", "mpls");
    assertThat(fpm.routes().getFirst())
        .startsWith(plain + " via " + bed.east().address(Family.IPV6));
    assertThat(router.run("stats").ok()).contains("MPLS");
    for (int refused = 1; refused <= 3; refused++) {
      assertThat(router.run("route get " + far(Family.IPV6, refused)).ok())
          .contains(" unreachable\n", "it was refused");
    }
  }

  private static String settings(boolean listening, String holdTime) {
    List<String> routes =
        Arrays.stream(Family.values())
            .map(family -> farCover(family) + " via " + bed.south().address(family))
            .toList();
    return Bed.routes(routes)
        + (listening ? "[fpm]\nlisten = \"127.0.0.1:2620\"\nhold_time = " + holdTime + "\n" : "");
  }

  private static void reload(boolean listening, String holdTime) {
    RouterProcess.writeConfig(
        folder, settings(listening, holdTime) + Bed.ports("packet", "west", "east", "south"));
    router.run("reload").ok();
  }

  private static RouteTarget manyHops(Family family, int count) {
    int ifindex = hop(bed.east(), family).ifindex();
    return RouteTarget.via(
        IntStream.range(0, count)
            .mapToObj(i ->
                new NetlinkHop(ifindex, Address.parse(bed.east().address(family)), 1 + i % 256))
            .toList());
  }

  private static RouteTarget via(Site site, Family family) {
    return RouteTarget.via(List.of(hop(site, family)));
  }

  private static NetlinkHop hop(Site site, Family family) {
    try {
      String link = bed.router().ip("link show " + site.name());
      int ifindex = Integer.parseInt(link.substring(0, link.indexOf(':')));
      return new NetlinkHop(ifindex, Address.parse(site.address(family)), 1);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Test
  void nothingLeavesByAShorterPrefixOrOverARoutesMtu() throws IOException {
    Prefix prefix = Prefix.parse(farPrefix(Family.IPV6, 0));
    List<RouteMessage> selective =
        Stream.of("2001:2:0:1::/64", "2001:2:0:9::/64")
            .map(source ->
                new RouteMessage(
                    254, prefix, 0, 20, Prefix.parse(source), via(bed.east(), Family.IPV6)))
            .toList();
    selective.forEach(route -> send(add(route)));
    send(out -> selective.getFirst().encode(out, RouteMessage.DELETE));
    for (Family family : Family.values()) {
      send(
          add(
              farPrefix(family, 1),
              new RouteTarget(
                  RouteTarget.UNICAST, via(bed.east(), family).hops(), 0, false, 1300, false)));
      traffic.await(far(family, 1), "east");
      assertThat(
              bed.west()
                  .host()
                  .attempt(
                      Trieway.PATIENCE, "ping", "-nc1", "-w30", "-Mdo", "-s1300", far(family, 1))
                  .output())
          .containsPattern("mtu ?= ?1300");
    }
    assertThat(fpm.routes().toString()).contains(" mtu 1300");
    assertThat(router.run("route get " + far(Family.IPV6, 0)).ok())
        .contains(" unreachable\n", "2001:2:0:9::/64")
        .doesNotContain("2001:2:0:1::/64");
    send(out -> selective.getLast().encode(out, RouteMessage.DELETE));
    traffic.await(far(Family.IPV6, 0), "south");
  }

  private void send(FpmSender.Part part) {
    try {
      zebra.send(part);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
