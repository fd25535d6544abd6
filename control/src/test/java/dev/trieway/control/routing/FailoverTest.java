package dev.trieway.control.routing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.routing.nexthop.Gateway;
import dev.trieway.control.routing.nexthop.NextHops;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.ip.Flow;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class FailoverTest {
  private static final int ROUTES = 5000;
  private static final int FLOWS = 20_000;

  private final Rig rig = new Rig();
  private final NextHops nextHops = rig.routing.nextHops();

  @AfterEach
  void close() {
    rig.close();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "via 198.18.0.2 backup via 198.18.1.2",
        "via 198.18.0.2; via 198.18.1.2 metric 5",
        "via 10.0.0.1",
        "dscp 1 via 198.18.0.2; via 198.18.1.2"
      })
  void allRoutesMoveAtOnceAndTouchNoTrieNode(String routes) {
    rig.add("10.0.0.0/8 via 198.18.0.2 backup via 198.18.1.2", "16.0.0.0/4 via 198.18.2.2");
    Stream.of(routes.split(";")).forEach(this::addMany);
    Address gateway = Address.parse("198.18.0.2");
    long writes = rig.nodeWrites(Family.IPV4);
    List<Consumer<Boolean>> failures =
        List.of(
            up -> nextHops.setUp(NextHop.via(gateway), up),
            up -> nextHops.setUp(NextHop.of(gateway, "p0"), up),
            up -> nextHops.setUp(NextHop.ofDev("p0"), up),
            up -> nextHops.setReachable("p0", gateway, up),
            up -> nextHops.setPortUp("p0", up));
    for (Consumer<Boolean> setUp : failures) {
      setUp.accept(false);
      assertThat(waysOfMany()).containsExactly("198.18.1.2 p1");
      setUp.accept(true);
      assertThat(waysOfMany()).containsExactly("198.18.0.2 p0");
    }
    assertThat(rig.nodeWrites(Family.IPV4)).isEqualTo(writes);
    assertThat(rig.forwarding.size()).isLessThan(24);
  }

  @Test
  void aGatewayDoesNotOutliveItsPortThroughAShorterPrefix() {
    rig.add("198.18.0.0/15 via 198.18.2.2", "10.0.0.0/8 via 198.18.0.2 backup via 198.18.1.2");
    rig.setPortUp("p0", false);
    assertThat(rig.way("10.0.0.1")).isEqualTo("198.18.1.2 p1");
  }

  @Test
  void oneFlagMovesEveryPrefixToItsLongestLiveCover() {
    rig.add(
        "default via 198.18.1.2",
        "blackhole 16.0.0.0/16",
        "16.1.0.0/16 via 198.18.2.2",
        "16.2.0.0/16 via 198.18.0.3",
        "16.1.8.0/21 via 198.18.0.3");
    addMany("via 198.18.0.2");
    long writes = rig.nodeWrites(Family.IPV4);
    rig.forwarding.setDead("p0", true);
    for (int round = 0; round < 2; round++) {
      assertThat(
              Stream.of("16.0.9.1", "16.1.1.1", "16.1.9.1", "16.2.9.1", "16.3.9.1").map(rig::way))
          .containsExactly(
              "blackhole", "198.18.2.2 p2", "198.18.2.2 p2", "198.18.1.2 p1", "198.18.1.2 p1");
      rig.setPortUp("p0", false);
    }
    rig.setPortUp("p0", true);
    assertThat(waysOfMany()).containsExactly("198.18.0.2 p0");
    assertThat(rig.nodeWrites(Family.IPV4)).isEqualTo(writes);
  }

  @ParameterizedTest
  @EnumSource
  void aLargeLoadInAnyOrderMeetsTheRoutesThatWereThere(Family family) {
    Random random = new Random(Rig.seed("FailoverTest"));
    RandomRoutes routes = new RandomRoutes(family, 1000, random);
    Collections.shuffle(routes.prefixes, random);
    for (List<Prefix> some : List.of(routes.prefixes.subList(0, 30), routes.prefixes)) {
      rig.routing.apply(
          Source.KERNEL,
          some.stream()
              .map(prefix -> Change.append(new Route(prefix, routes.attributes(true))))
              .toList());
      rig.verify();
    }
  }

  @Test
  void aPortsDeathLeavesMostPathListsForLater() {
    rig.add("default dev p1");
    rig.add(
        IntStream.range(0, ROUTES)
            .mapToObj(i -> Rig.slash24(i) + " via " + Address.ipv4(0x0b000000 + i) + " dev p0")
            .toArray(String[]::new));
    nextHops.setPortUp("p0", false);
    CompletableFuture<Void> settled = rig.routing.settled();
    assertThat(settled).isNotDone();
    assertThat(waysOfMany()).containsExactly("p1");
    rig.routing.settle();
    assertThat(settled).isDone();
  }

  @Test
  void aGatewayThatDiesAloneNeverGuessesPastACoverOnItsPort() {
    rig.add("default via 198.18.1.2", "16.0.0.0/4 via 198.18.0.3");
    addMany("via 198.18.0.2");
    nextHops.setReachable("p0", Address.parse("198.18.0.2"), false);
    do {
      assertThat(waysOfMany()).isSubsetOf("198.18.0.2 p0", "198.18.0.3 p0");
    } while (rig.routing.doWork(0) > 0);
    assertThat(waysOfMany()).containsExactly("198.18.0.3 p0");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "blackhole 16.0.0.0/4",
        "default via 198.18.0.2",
        "unreachable 16.0.0.0/24 metric 9"
      })
  void aSilentGatewayIsLeftOnlyForAnotherLivePath(String other) {
    rig.add("16.0.0.0/24 via 198.18.0.2", "32.0.0.0/24 via 198.18.0.2 backup via 198.18.1.2");
    if (!other.isEmpty()) {
      rig.add(other);
    }
    nextHops.setReachable("p0", Address.parse("198.18.0.2"), false);
    rig.routing.settle();
    assertThat(Stream.of("16.0.0.1", "32.0.0.1").map(rig::way))
        .containsExactly("198.18.0.2 p0", "198.18.1.2 p1");
    nextHops.setReachable("p1", Address.parse("198.18.1.2"), false);
    rig.routing.settle();
    assertThat(rig.way("32.0.0.1")).isEqualTo("198.18.0.2 p0");
    rig.add("32.0.0.0/4 via 198.18.2.2");
    rig.routing.settle();
    assertThat(rig.way("32.0.0.1")).isEqualTo("198.18.2.2 p2");
    rig.setPortUp("p2", false);
    rig.routing.settle();
    assertThat(rig.way("32.0.0.1")).isEqualTo("198.18.0.2 p0");
  }

  @Test
  void onlyGatewaysWithAnotherPathAreWorthProbing() {
    rig.add(
        "default via 198.18.0.2",
        "16.0.0.0/8 via 198.18.0.2",
        "blackhole 32.0.0.0/4",
        "32.0.0.0/8 via 198.18.1.2");
    assertThat(rig.routing.queries().gatewaysWithAlternatives()).isEmpty();
    rig.add("48.0.0.0/8 via 198.18.2.2");
    assertThat(rig.routing.queries().gatewaysWithAlternatives())
        .extracting(Gateway::port)
        .containsExactlyInAnyOrder("p0", "p2");
  }

  @Test
  void aGatewayThatIsSetDownForwardsUntilItsRoutesHaveLeft() {
    rig.add("default via 198.18.1.2", "16.0.0.0/4 via 198.18.0.3");
    addMany("via 198.18.0.2");
    nextHops.setUp(NextHop.via(Address.parse("198.18.0.2")), false);
    do {
      assertThat(waysOfMany()).isSubsetOf("198.18.0.2 p0", "198.18.0.3 p0");
    } while (rig.routing.doWork(0) > 0);
    assertThat(waysOfMany()).containsExactly("198.18.0.3 p0");
  }

  @Test
  void manyGatewaysOnOnePortNeedFewValues() {
    Random random = new Random(Rig.seed("FailoverTest"));
    rig.add(
        new RandomRoutes(Family.IPV4, ROUTES, random)
            .prefixes.stream()
                .distinct()
                .map(prefix -> prefix + " via 198.18.0." + (2 + random.nextInt(64)))
                .toArray(String[]::new));
    assertThat(rig.forwarding.size()).isLessThan(2 * 64 + 20);
  }

  @Test
  void deadRoutesTakeACoverThatComesLater() {
    addMany("via 198.18.0.2");
    rig.setUp("198.18.0.2", false);
    assertThat(waysOfMany()).containsExactly("none");
    nextHops.setUp(NextHop.via(Address.parse("198.18.0.2")), true);
    assertThat(waysOfMany()).containsExactly("198.18.0.2 p0");
    rig.setUp("198.18.0.2", false);
    rig.setPortUp("p1", false);
    rig.add("16.0.0.0/14 dev p1");
    rig.setPortUp("p1", true);
    assertThat(waysOfMany()).containsExactlyInAnyOrder("p1", "none");
    rig.routing.apply(Source.KERNEL, List.of(Change.put(RouteGrammar.parse("default dev p2"))));
    assertThat(waysOfMany()).containsExactlyInAnyOrder("p1", "p2");
  }

  @Test
  void routesMayGoAndNextHopsFlapWhileChainsChange() {
    rig.add("default dev p1", "16.0.0.0/4 dev p0");
    addMany("via 198.18.0.2");
    for (boolean up : List.of(false, true, false)) {
      nextHops.setReachable("p0", Address.parse("198.18.0.2"), up);
      rig.routing.doWork(0);
    }
    rig.routing.apply(
        Source.CONFIG,
        IntStream.range(100, ROUTES - 100).mapToObj(Rig::slash24).map(Rig::deletion).toList());
    rig.routing.settle();
    assertThat(waysOfMany()).containsExactly("p0");
  }

  @Test
  void flowsFollowTheWeightsAndOnlyADeadMembersFlowsMove() {
    rig.add(
        "16.0.0.0/8 nexthop via 198.18.0.2 weight 1 nexthop via 198.18.1.2 weight 2 nexthop via 198.18.2.2 weight 5");
    assertShares(
        Map.of("198.18.0.2 p0", 1 / 8.0, "198.18.1.2 p1", 2 / 8.0, "198.18.2.2 p2", 5 / 8.0));
    assertOnlyItsFlowsMove("p1");
  }

  @Test
  void weightsMultiplyThroughARecursion() {
    rig.add(
        "10.0.0.0/8 nexthop via 198.18.0.2 weight 1 nexthop via 198.18.1.2 weight 2",
        "16.0.0.0/8 nexthop via 10.0.0.1 weight 3 nexthop via 198.18.2.2 weight 1");
    assertShares(
        Map.of("198.18.0.2 p0", 1 / 4.0, "198.18.1.2 p1", 2 / 4.0, "198.18.2.2 p2", 1 / 4.0));
    assertOnlyItsFlowsMove("p0");
    assertOnlyItsFlowsMove("p2");
  }

  @Test
  void standbysAndDeadGatewaysAreKeptAlive() {
    AtomicInteger calls = new AtomicInteger();
    rig.routing.onGatewaysChanged(calls::incrementAndGet);
    rig.add(
        "10.0.0.0/8 via 198.18.0.2 backup via 198.18.1.2", "10.0.0.0/8 via 198.18.2.2 metric 1");
    nextHops.setReachable("p0", Address.parse("198.18.0.2"), false);
    assertThat(nextHops.gateways())
        .extracting(Gateway::port)
        .containsExactlyInAnyOrder("p0", "p1", "p2");
    rig.delete(Source.CONFIG, "10.0.0.0/8");
    assertThat(nextHops.gateways()).extracting(Gateway::port).containsExactly("p2");
    assertThat(calls).hasValue(2);
  }

  private void assertShares(Map<String, Double> expected) {
    List<String> ways = waysOfFlows();
    expected.forEach((way, share) ->
        assertThat((double) Collections.frequency(ways, way) / FLOWS)
            .as(way)
            .isBetween(share - 0.02, share + 0.02));
  }

  private void assertOnlyItsFlowsMove(String port) {
    List<String> before = waysOfFlows();
    rig.setPortUp(port, false);
    List<String> after = waysOfFlows();
    assertThat(after).allMatch(way -> way.startsWith("198.18.") && !way.endsWith(port));
    assertThat(IntStream.range(0, FLOWS))
        .allMatch(i -> before.get(i).endsWith(port) || before.get(i).equals(after.get(i)));
    rig.setPortUp(port, true);
    assertThat(waysOfFlows()).isEqualTo(before);
  }

  private List<String> waysOfFlows() {
    Address source = Address.parse("198.18.3.2");
    Address destination = Address.parse("16.0.0.1");
    return IntStream.range(0, FLOWS)
        .mapToObj(port -> rig.way(TableIds.MAIN, new Flow(source, destination, 0, 17, port, 53)))
        .toList();
  }

  private void addMany(String rest) {
    rig.add(
        IntStream.range(0, ROUTES)
            .mapToObj(i -> Rig.slash24(i) + " " + rest)
            .toArray(String[]::new));
  }

  private Set<String> waysOfMany() {
    return IntStream.range(0, ROUTES)
        .mapToObj(i -> rig.way(TableIds.MAIN, Rig.flowTo(Rig.slash24(i).last(), 1)))
        .collect(Collectors.toSet());
  }
}
