package dev.trieway.control.routing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.routing.nexthop.Neighbor;
import dev.trieway.control.routing.nexthop.NextHops;
import dev.trieway.control.routing.nexthop.Resolution;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.ip.MacAddress;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SelectionTest {
  private final Rig rig = new Rig();

  @AfterEach
  void close() {
    rig.close();
  }

  @Test
  void lengthComesBeforeTosBeforeDistanceBeforeMetric() {
    List<String> bestFirst =
        List.of(
            "10.1.0.0/16 via 198.18.0.2 distance 250 metric 900",
            "10.0.0.0/8 via 198.18.0.3 dscp 46 distance 200",
            "10.0.0.0/8 via 198.18.0.4 distance 5 metric 70",
            "10.0.0.0/8 via 198.18.0.5 distance 6 metric 1",
            "10.0.0.0/8 via 198.18.0.6 distance 6 metric 4294967295");
    rig.add(bestFirst.reversed().toArray(String[]::new));
    for (int i = 0; i < bestFirst.size(); i++) {
      assertThat(rig.way("10.1.2.3", 46)).isEqualTo("198.18.0." + (i + 2) + " p0");
      rig.delete(Source.CONFIG, bestFirst.get(i));
    }
    assertThat(rig.way("10.1.2.3", 46)).isEqualTo("none");
  }

  @Test
  void aSourceGivesItsDistanceToRoutesWithoutOne() {
    rig.add(Source.KERNEL, "10.0.0.0/8 dev p0");
    rig.add(Source.FPM, "10.0.0.0/8 dev p1 metric 9");
    assertThat(rig.way("10.0.0.1")).isEqualTo("p1");
    rig.routing.setDistance(Source.KERNEL, 10);
    rig.routing.apply(Source.KERNEL, List.of(Change.put(RouteGrammar.parse("10.0.0.0/8 dev p0"))));
    assertThat(rig.way("10.0.0.1")).isEqualTo("p0");
    assertThat(rig.routing.counts(Source.KERNEL).routes()).isOne();
  }

  @Test
  void aTosMismatchFallsBackThroughCoversThatComeAndGo() {
    rig.add("2001:db8:1::/48 dscp 10 dev p0");
    assertThat(rig.way("2001:db8:1::1", 10)).isEqualTo("p0");
    assertThat(rig.way("2001:db8:1::1", 12)).isEqualTo("none");
    rig.add("::/0 dev p1");
    rig.add("2001:db8::/32 dscp 12 dev p2");
    assertThat(rig.way("2001:db8:1::1", 12)).isEqualTo("p2");
    assertThat(rig.way("2001:db8:1::1", 0)).isEqualTo("p1");
    rig.setPortUp("p0", false);
    assertThat(rig.way("2001:db8:1::1", 10)).isEqualTo("p1");
    rig.delete(Source.CONFIG, "::/0");
    assertThat(rig.way("2001:db8:1::1", 10)).isEqualTo("none");
  }

  @Test
  void theBestLiveDefaultRouteIsUsed() {
    rig.add(
        "default via 198.18.0.2 metric 1",
        "default via 198.18.1.2 metric 2",
        "default via 198.18.2.2 metric 3");
    rig.setPortUp("p0", false);
    rig.setUp("198.18.1.2", false);
    assertThat(rig.way("10.0.0.1")).isEqualTo("198.18.2.2 p2");
    rig.setPortUp("p0", true);
    assertThat(rig.way("10.0.0.1")).isEqualTo("198.18.0.2 p0");
  }

  @ParameterizedTest
  @ValueSource(strings = {"blackhole", "unreachable", "prohibit", "local"})
  void aRouteWithoutAGatewayNeverFallsToTheDefault(String type) {
    rig.add(
        "default via 198.18.0.2",
        "::/0 via 2001:2::2",
        type + " 203.0.113.0/24",
        type + " 2001:db8::/32");
    assertThat(rig.way("203.0.113.9")).isEqualTo(type);
    assertThat(rig.way("2001:db8::9")).isEqualTo(type);
  }

  @Test
  void aPortsAddressesMakeItsConnectedAndLocalRoutes() {
    assertThat(rig.way("198.18.1.1")).isEqualTo("local");
    assertThat(rig.way("198.18.1.255")).isEqualTo("local");
    assertThat(rig.way("198.18.1.7")).isEqualTo("p1");
    assertThat(rig.way("2001:2:0:1::7")).isEqualTo("p1");
    rig.setPortUp("p1", false);
    assertThat(rig.way("198.18.1.7")).isEqualTo("none");
    assertThat(rig.way("198.18.1.1")).isEqualTo("local");
    rig.routing.removePort("p1");
    assertThat(rig.way("198.18.1.1")).isEqualTo("none");
  }

  @Test
  void aRouteWaitsForItsPort() {
    rig.add("10.0.0.0/8 via 198.18.7.2", "11.0.0.0/8 dev p7");
    assertThat(rig.way("10.0.0.1")).isEqualTo("none");
    rig.routing.setPort(Rig.port(7, TableIds.MAIN));
    rig.routing.settle();
    assertThat(rig.way("10.0.0.1")).isEqualTo("198.18.7.2 p7");
    assertThat(rig.way("11.0.0.1")).isEqualTo("p7");
  }

  @Test
  void tablesAreApart() {
    rig.routing.setPort(Rig.port(3, 100));
    rig.routing.setHostAddresses(new HostAddresses(Set.of(Prefix.parse("198.19.0.1")), Map.of()));
    rig.add(
        "10.0.0.0/8 via 198.18.0.2",
        "10.0.0.0/8 via 198.18.3.2 table 100",
        "11.0.0.0/8 via 198.18.1.2 table 100");
    assertThat(rig.way("10.0.0.1")).isEqualTo("198.18.0.2 p0");
    assertThat(rig.way("198.18.3.9")).isEqualTo("none");
    assertThat(
            Stream.of("10.0.0.1", "11.0.0.1", "198.18.3.9", "198.18.0.9", "198.19.0.1")
                .map(to -> rig.way(100, Rig.flowTo(Address.parse(to), 0))))
        .containsExactly("198.18.3.2 p3", "198.18.1.2 p1", "p3", "none", "local");
  }

  @Test
  void anIpv4RouteMayHaveAnIpv6Gateway() {
    rig.add("10.0.0.0/8 via inet6 2001:2:0:1::2", "11.0.0.0/8 via inet6 2001:db8::1");
    rig.add("2001:db8::/32 via fe80::1 dev p2");
    assertThat(rig.way("10.0.0.1")).isEqualTo("2001:2:0:1::2 p1");
    assertThat(rig.way("11.0.0.1")).isEqualTo("fe80::1 p2");
  }

  @Test
  void aRecursiveNextHopFollowsWhatItDependsOn() {
    rig.add("203.0.113.0/24 via 10.1.1.1", "default via 198.18.3.2");
    assertThat(reason("10.1.1.1")).contains("no port's network or route covers");
    rig.add("10.0.0.0/8 via 11.0.0.1");
    rig.add("11.0.0.0/8 via 198.18.0.2");
    assertThat(rig.way("203.0.113.1")).isEqualTo("198.18.0.2 p0");
    rig.add("10.1.1.0/24 dev p1");
    assertThat(rig.way("203.0.113.1")).isEqualTo("10.1.1.1 p1");
    rig.setPortUp("p1", false);
    assertThat(rig.way("203.0.113.1")).isEqualTo("198.18.0.2 p0");
    rig.add("blackhole 10.1.1.1/32");
    assertThat(rig.way("203.0.113.1")).isEqualTo("blackhole");
  }

  @Test
  void aLoopIsLeftUnresolvedUntilItIsBroken() {
    rig.add(
        "10.0.0.0/8 via 11.0.0.1",
        "11.0.0.0/8 via 10.0.0.1",
        "12.0.0.0/8 via 12.0.0.1",
        "13.0.0.0/8 via 10.9.9.9");
    for (String gateway : List.of("10.0.0.1", "11.0.0.1", "12.0.0.1", "10.9.9.9")) {
      assertThat(rig.way(gateway)).isEqualTo("none");
      assertThat(reason(gateway)).isEqualTo("recursion loop");
    }
    rig.add("11.0.0.1/32 via 198.18.0.2");
    assertThat(rig.way("13.0.0.1")).isEqualTo("198.18.0.2 p0");
    assertThat(rig.way("11.2.2.2")).isEqualTo("198.18.0.2 p0");
  }

  @Test
  void aRouteThatCoversItsOwnNeighbourIsNoLoop() {
    rig.add("198.18.0.0/25 via 198.18.0.2");
    assertThat(rig.way("198.18.0.77")).isEqualTo("198.18.0.2 p0");
  }

  @Test
  void aStaticNeighbourHidesALearnedOneInEitherOrderWithTheRoute() {
    Address gateway = Address.parse("198.18.0.2");
    NextHops nextHops = rig.routing.nextHops();
    nextHops.setNeighbor(new Neighbor("p0", gateway, MacAddress.parse("02:00:00:00:00:0a"), true));
    rig.add("10.0.0.0/8 via 198.18.0.2");
    nextHops.setNeighbor(new Neighbor("p0", gateway, MacAddress.parse("02:00:00:00:00:0b"), false));
    Flow flow = Rig.flowTo(Address.parse("10.0.0.1"), 0);
    assertThat(rig.routing.queries().decide(TableIds.MAIN, flow).neighbor())
        .hasToString("02:00:00:00:00:0a");
    nextHops.removeNeighbor("p0", gateway, true);
    assertThat(rig.routing.queries().decide(TableIds.MAIN, flow).neighbor())
        .hasToString("02:00:00:00:00:0b");
  }

  private String reason(String gateway) {
    return ((Resolution.Dead)
            rig.routing.queries().resolve(TableIds.MAIN, NextHop.via(Address.parse(gateway))))
        .reason();
  }
}
