package dev.trieway.forwarder.loop;

import static dev.trieway.forwarder.Packets.concat;
import static dev.trieway.forwarder.Packets.ethernet;
import static dev.trieway.forwarder.Packets.ip;
import static dev.trieway.forwarder.Packets.oneHopLater;
import static dev.trieway.forwarder.Packets.tagged;
import static dev.trieway.forwarder.Packets.with;
import static dev.trieway.forwarder.TestRouter.GATEWAY;
import static dev.trieway.forwarder.TestRouter.MAC;
import static dev.trieway.forwarder.TestRouter.PEER_MAC;
import static dev.trieway.forwarder.TestRouter.inbound;
import static dev.trieway.forwarder.TestRouter.sent;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.entry;

import dev.trieway.fib.Address;
import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.observe.Counters;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.memory.MemoryPort;
import dev.trieway.forwarder.port.memory.MemoryPort.Frame;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.Decision;
import dev.trieway.forwarder.table.NextHopCounters;
import dev.trieway.forwarder.table.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class ForwardingTest extends LoopFixture {
  @ParameterizedTest
  @EnumSource
  void lowersTheTtlAndRewritesTheLinkHeader(Net net) {
    byte[] packet = net.eastward().ttl(2).build();
    west.inject(concat(inbound(packet), new byte[7]));

    assertThat(sent(east)).containsExactly(forwarded(packet));
    Counters counters = router.dataplane.counters();
    assertThat(counters.ports().get("west").get(PortCounter.RX_BYTES))
        .isEqualTo(packet.length + 21);
    assertThat(counters.ports().get("east").get(PortCounter.TX_BYTES))
        .isEqualTo(packet.length + 14);
    assertThat(counters.nextHops())
        .contains(new NextHopCounters("east", GATEWAY, 1, packet.length));
  }

  @Test
  void updatesEveryHeaderChecksumRightly() {
    byte[] packet = Net.IPV4.eastward().build();
    for (int high = 0; high < 256; high++) {
      byte[] base = with(packet, 4, high);
      byte[][] packets =
          IntStream.range(0, 256).mapToObj(low -> with(base, 5, low)).toArray(byte[][]::new);
      fromWest(packets);
      for (byte[] original : packets) {
        assertThat(east.poll().bytes()).isEqualTo(forwarded(original));
      }
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 4, 63, 64, 65})
  void resultsStayInStepWithTheirPackets(int count) {
    MemoryPort north = router.port("north", LinkType.ETHERNET);
    router.route("north", Net.IPV6.other);
    String[] destinations = {Net.IPV4.east, Net.IPV6.other, Net.IPV4.other, Net.IPV4.east};
    List<byte[]> packets = new ArrayList<>();
    List<byte[]> toEast = new ArrayList<>();
    List<byte[]> toNorth = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      Net net = i % 4 == 1 ? Net.IPV6 : Net.IPV4;
      packets.add(net.to(destinations[i % 4]).udp(i, i, 10).build());
      if (i % 4 != 2) {
        (i % 4 == 1 ? toNorth : toEast).add(forwarded(packets.getLast()));
      }
    }
    fromWest(packets.toArray(byte[][]::new));

    assertThat(sent(east)).containsExactlyElementsOf(toEast);
    assertThat(sent(north)).containsExactlyElementsOf(toNorth);
    assertThat(router.drops().getOrDefault(DropReason.NO_ROUTE, 0)).isEqualTo((count + 1) / 4);
  }

  @Test
  void ordinaryAndUnusualPacketsKeepTheirOrder() {
    byte[] plain = Net.IPV4.eastward().build();
    byte[] unusual = Net.IPV4.eastward().options(1, 1, 1, 0).build();
    fromWest(plain, unusual, plain);
    assertThat(sent(east)).containsExactly(forwarded(plain), forwarded(unusual), forwarded(plain));
  }

  @ParameterizedTest
  @EnumSource
  void crossesBetweenBareAndEthernetLinks(Net net) {
    MemoryPort bare = router.port("bare", LinkType.IP);
    router.route(Action.forward(new Path("bare", null, 1)), net.other);
    byte[] in = net.to(net.other).build();
    byte[] back = ip(net.other, net.west).build();

    fromWest(in);
    bare.inject(back);

    assertThat(sent(bare)).containsExactly(oneHopLater(in));
    assertThat(sent(west)).containsExactly(forwarded(back));
  }

  @Test
  void sendsIpv4ThroughAnIpv6GatewayAndFollowsItsMac() {
    Address gateway = Address.parse("fe80::2");
    router.route(Action.forward(Path.via("east", gateway)), Net.IPV4.other);
    byte[] packet = Net.IPV4.to(Net.IPV4.other).build();
    for (MacAddress mac : List.of(PEER_MAC, MacAddress.parse("fe:ff:ff:ff:ff:ff"))) {
      router.dataplane.nextHops().setNeighbor("east", gateway, mac);
      fromWest(packet);
      assertThat(sent(east)).containsExactly(ethernet(mac, MAC, oneHopLater(packet)));
    }
  }

  @ParameterizedTest
  @EnumSource
  void followsDscpChainsAndCountsBacktracks(Net net) {
    int toEast = router.route("east");
    int cover =
        router.route(new Action.Chain(List.of(new Action.Choice(10, router.route("west"))), -1));
    int chain =
        router.route(new Action.Chain(List.of(new Action.Choice(46, toEast)), cover), net.other);
    byte[] voice = net.to(net.other).dscp(46).build();
    byte[] bulk = net.to(net.other).dscp(10).build();

    fromWest(voice, bulk);
    assertThat(sent(east)).containsExactly(forwarded(voice));
    assertThat(sent(west)).containsExactly(forwarded(bulk));
    fromWest(net.to(net.other).build());

    assertThat(router.drops()).containsOnly(entry(DropReason.NO_ROUTE, 1));
    assertThat(router.count(LoopCounter.BACKTRACKS)).isEqualTo(3);
    Decision decision =
        router.dataplane.nextHops().decide(chain, TestRouter.flowTo(Address.parse(net.other), 10));
    assertThat(decision.path().port()).isEqualTo("west");
    assertThat(decision.neighbor()).isEqualTo(PEER_MAC);
    assertThat(decision.backtracks()).isEqualTo(1);
  }

  @ParameterizedTest
  @EnumSource
  void eachFlowTakesThePathThatDecideNames(Net net) {
    int id =
        router.route(
            Action.forward(Path.via("east", GATEWAY), Path.via("west", GATEWAY)), net.other);
    int eastward = 0;
    for (int port = 1; port <= 200; port++) {
      byte[] packet = net.to(net.other).udp(port, 53, 10).build();
      // The tag of VLAN 0 sends the second frame down the general path.
      west.inject(inbound(packet), tagged(0, inbound(packet)));
      Flow flow = new Flow(Address.parse(net.west), Address.parse(net.other), 0, 17, port, 53);
      boolean isEast = router.dataplane.nextHops().decide(id, flow).path().port().equals("east");
      assertThat(sent(isEast ? east : west)).containsExactly(forwarded(packet), forwarded(packet));
      eastward += isEast ? 1 : 0;
    }
    assertThat(eastward).isBetween(70, 130);
  }

  @Test
  void fragmentsOfOnePacketTakeOnePath() {
    router.route(
        Action.forward(Path.via("east", GATEWAY), Path.via("west", GATEWAY)),
        Net.IPV4.other,
        Net.IPV6.other);
    for (int port = 0; port < 50; port++) {
      fromWest(
          Net.IPV4.to(Net.IPV4.other).udp(port, 1, 8).fragment(0x2000).build(),
          Net.IPV4.to(Net.IPV4.other).udp(7, port, 8).fragment(2).build());
      assertThat(List.of(sent(east).size(), sent(west).size())).containsOnly(0, 2);
      fromWest(
          Net.IPV6
              .to(Net.IPV6.other)
              .udp(port, 1, 8)
              .extensions(44, 17, 0, 0, 1, 0, 0, 0, 5)
              .build(),
          Net.IPV6
              .to(Net.IPV6.other)
              .udp(7, port, 8)
              .extensions(44, 17, 0, 0, 16, 0, 0, 0, 5)
              .build());
      assertThat(List.of(sent(east).size(), sent(west).size())).containsOnly(0, 2);
    }
  }

  @Test
  void eachPortUsesItsOwnTable() {
    byte[] packet = Net.IPV4.eastward().build();
    try (Ipv4Fib ipv4 = Ipv4Fib.create();
        Ipv6Fib ipv6 = Ipv6Fib.create()) {
      ipv4.put(Prefix.parse("0.0.0.0/0"), router.route("west"));
      router.update("east", settings -> settings.withTable(100));
      router.dataplane.setTable(100, ipv4, ipv6);
      east.inject(inbound(packet));
      assertThat(sent(west)).containsExactly(forwarded(packet));
      fromWest(packet);
      assertThat(sent(east)).containsExactly(forwarded(packet));
      router.dataplane.setTable(100, router.ipv4, router.ipv6);
    }
    router.update("east", settings -> settings.withTable(101));
    east.inject(inbound(packet), inbound(Net.IPV6.eastward().build()));
    assertThat(router.drops()).containsOnly(entry(DropReason.NO_ROUTE, 2));
  }

  @ParameterizedTest
  @EnumSource
  void carriesJumboFrames(Net net) {
    router.update("east", settings -> settings.withMtu(9000));
    byte[] jumbo = net.eastward().dontFragment().udp(1, 2, 9000 - net.header - 8).build();
    fromWest(jumbo, net.eastward().dontFragment().udp(1, 2, 9001 - net.header - 8).build());
    assertThat(sent(east)).containsExactly(forwarded(jumbo));
    assertThat(router.drops()).containsOnly(entry(DropReason.TOO_BIG, 1));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void eachVlanTakesItsOwnWay(boolean tagInMetadata) {
    router.dataplane.addSubPort(
        "west.100", PortSettings.DEFAULTS.withTable(100), router.dataplane.port("west"), 100);
    router.dataplane.addSubPort("east.7", PortSettings.DEFAULTS, router.dataplane.port("east"), 7);
    router.dataplane.nextHops().setNeighbor("east.7", GATEWAY, PEER_MAC);
    byte[] packet = Net.IPV4.eastward().build();
    byte[] frame = inbound(packet);
    try (Ipv4Fib ipv4 = Ipv4Fib.create()) {
      ipv4.put(Prefix.parse("0.0.0.0/0"), router.route("east.7"));
      router.dataplane.setTable(100, ipv4, router.ipv6);
      west.inject(
          0,
          List.of(
              new Frame(frame),
              withTag(100, frame, tagInMetadata),
              withTag(200, frame, tagInMetadata),
              withTag(100, tagged(100, frame), tagInMetadata)));
      router.dataplane.setTable(100, router.ipv4, router.ipv6);
    }

    assertThat(sent(east))
        .containsExactlyInAnyOrder(forwarded(packet), tagged(7, forwarded(packet)));
    assertThat(router.drops()).containsOnly(entry(DropReason.UNKNOWN_VLAN, 2));
    Counters counters = router.dataplane.counters();
    assertThat(counters.ports().get("west").get(PortCounter.RX_PACKETS)).isEqualTo(3);
    assertThat(counters.ports().get("west.100").get(PortCounter.RX_PACKETS)).isEqualTo(1);
    assertThat(counters.ports().get("east.7").get(PortCounter.TX_PACKETS)).isEqualTo(1);
  }

  private static Frame withTag(int vlan, byte[] frame, boolean inMetadata) {
    return inMetadata ? new Frame(frame, 0, 0x8100 << 16 | vlan) : new Frame(tagged(vlan, frame));
  }

  @Test
  void aFullPortDropsUnderItsOwnName() {
    byte[][] packets = new byte[MemoryPort.CAPACITY + 10][];
    Arrays.fill(packets, Net.IPV4.eastward().build());
    fromWest(packets);
    assertThat(router.dataplane.counters().ports().get("east").get(DropReason.TX_FULL))
        .isEqualTo(10);
  }
}
