package dev.trieway.forwarder.loop;

import static dev.trieway.forwarder.Packets.bytes;
import static dev.trieway.forwarder.Packets.concat;
import static dev.trieway.forwarder.Packets.from;
import static dev.trieway.forwarder.Packets.ip;
import static dev.trieway.forwarder.Packets.u16;
import static dev.trieway.forwarder.Packets.with;
import static dev.trieway.forwarder.TestRouter.PEER_MAC;
import static dev.trieway.forwarder.TestRouter.outbound;
import static dev.trieway.forwarder.TestRouter.sent;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.entry;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.Packets;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.memory.MemoryPort;
import dev.trieway.forwarder.table.Action;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class IcmpTest extends LoopFixture {
  /** Checks that the one frame sent west is this error about this packet, to the last byte. */
  private void expectError(Net net, byte[] packet, int type, int code, int detail) {
    fromWest(packet);
    byte[] quote = Arrays.copyOf(packet, Math.min(packet.length, net.pick(548, 1232)));
    byte[] body = ByteBuffer.allocate(8).putInt(type << 24 | code << 16).putInt(detail).array();
    expectAnswer(
        net,
        ip(net.own, net.west).dscp(net.pick(48, 0)).body(net.pick(1, 58), concat(body, quote), 2));
  }

  private void expectAnswer(Net net, Packets.Ip answer) {
    List<byte[]> frames = sent(west);
    assertThat(frames).hasSize(1);
    byte[] expected = answer.build();
    if (net == Net.IPV4) {
      expected = with(with(expected, 4, frames.getFirst()[18]), 5, frames.getFirst()[19]);
    }
    assertThat(frames.getFirst()).isEqualTo(outbound(expected));
    assertThat(sent(east)).isEmpty();
  }

  @ParameterizedTest
  @EnumSource
  void anExpiredPacketGetsTimeExceeded(Net net) {
    expectError(net, net.eastward().ttl(1).build(), net.pick(11, 3), 0, 0);
    expectError(net, net.eastward().ttl(0).udp(1, 2, 1401).build(), net.pick(11, 3), 0, 0);
    expectError(
        net, net.eastward().ttl(1).icmp(net.pick(8, 128), 9).build(), net.pick(11, 3), 0, 0);
    assertThat(router.drops()).containsOnly(entry(DropReason.TTL_EXCEEDED, 3));
    assertThat(router.dataplane.counters().sent()).isZero();
  }

  @ParameterizedTest
  @EnumSource
  void eachDiscardRouteHasItsOwnAnswerAndNeverTheDefaultRoute(Net net) {
    byte[] packet = net.to(net.other).build();
    expectError(net, packet, net.pick(3, 1), 0, 0);
    router.route("east", "0.0.0.0/0", "::/0");
    router.route(Action.Terminal.UNREACHABLE, net.other);
    expectError(net, packet, net.pick(3, 1), net.pick(1, 0), 0);
    router.route(Action.Terminal.PROHIBIT, net.other);
    expectError(net, packet, net.pick(3, 1), net.pick(13, 1), 0);
    router.route(Action.forward(), net.other);
    expectError(net, packet, net.pick(3, 1), 0, 0);
    router.route(Action.Terminal.BLACKHOLE, net.other);
    fromWest(packet);

    assertThat(sent(west)).isEmpty();
    assertThat(router.drops())
        .containsOnlyKeys(
            DropReason.NO_ROUTE,
            DropReason.UNREACHABLE,
            DropReason.PROHIBIT,
            DropReason.NO_NEXT_HOP,
            DropReason.BLACKHOLE);
  }

  @ParameterizedTest
  @EnumSource
  void aPacketThatMustNotBeFragmentedLearnsTheMtu(Net net) {
    router.update("east", settings -> settings.withMtu(1400));
    byte[] packet = net.eastward().dontFragment().udp(1, 2, 1500 - net.header - 8).build();
    expectError(net, packet, net.pick(3, 2), net.pick(4, 0), 1400);
  }

  @Test
  void aBadOptionIsPointedOut() {
    expectError(Net.IPV4, Net.IPV4.eastward().options(1, 130, 9, 0).build(), 12, 0, 21 << 24);
    expectError(Net.IPV4, Net.IPV4.eastward().options(7, 4, 3, 0).build(), 12, 0, 22 << 24);
    expectError(
        Net.IPV6, Net.IPV6.eastward().extensions(0, 17, 0, 0, 0x80, 3, 0, 0, 0).build(), 4, 2, 43);
  }

  @ParameterizedTest
  @EnumSource
  void anUnknownNeighbourOnAPortWithoutAHostIsUnreachable(Net net) {
    expectError(
        net,
        net.to(net.pick("198.18.1.7", "2001:2:0:1::7")).build(),
        net.pick(3, 1),
        net.pick(1, 3),
        0);
  }

  @ParameterizedTest
  @EnumSource
  void tracerouteAndPingEndAtTheRouterItself(Net net) {
    expectError(net, net.to(net.own).ttl(1).build(), net.pick(3, 1), net.pick(3, 4), 0);

    byte[] request = net.to(net.own).ttl(1).icmp(net.pick(8, 128), 57).build();
    fromWest(request);
    expectAnswer(net, ip(net.own, net.west).icmp(net.pick(0, 129), 57));

    request[request.length - 1] ^= 1;
    fromWest(request);
    assertThat(sent(west)).isEmpty();
    assertThat(router.dataplane.counters().delivered()).isEqualTo(1);
  }

  @Test
  void aLinkLocalSourceIsToldOnItsOwnLink() {
    router.dataplane.nextHops().setNeighbor("west", Address.parse("fe80::9"), PEER_MAC);
    byte[] packet = ip("fe80::9", Net.IPV6.east).build();
    fromWest(packet);
    expectAnswer(
        Net.IPV6,
        ip("fe80::1", "fe80::9").body(58, concat(bytes(1, 2, 0, 0, 0, 0, 0, 0), packet), 2));
  }

  @Test
  void theLinkLocalAddressOfAnotherPortDoesNotAnswer() {
    router.addresses("east", "fe80::2/64");
    router.dataplane.nextHops().setNeighbor("west", Address.parse("fe80::9"), PEER_MAC);
    fromWest(ip("fe80::9", "fe80::2").icmp(128, 57).build());
    assertThat(sent(west)).isEmpty();
    assertThat(router.drops()).containsOnly(entry(DropReason.LINK_LOCAL, 1));

    fromWest(ip("fe80::9", "fe80::1").icmp(128, 57).build());
    expectAnswer(Net.IPV6, ip("fe80::1", "fe80::9").icmp(129, 57));
  }

  @Test
  void errorsLaterFragmentsAndBroadcastSourcesGetNoError() {
    router.dataplane.nextHops().setNeighbor("west", Address.parse("198.18.0.255"), PEER_MAC);
    fromWest(
        Net.IPV4.eastward().ttl(1).icmp(3, 28).build(),
        Net.IPV4.eastward().ttl(1).icmp(11, 28).build(),
        Net.IPV4.eastward().ttl(1).icmp(200, 28).build(),
        Net.IPV4.eastward().ttl(1).fragment(1).build(),
        ip("198.18.0.255", Net.IPV4.east).ttl(1).build(),
        Net.IPV6.eastward().ttl(1).icmp(1, 48).build(),
        Net.IPV6.eastward().ttl(1).icmp(137, 48).build(),
        Net.IPV6.eastward().ttl(1).icmp(3, 48).extensions(60, 58, 0, 1, 4, 0, 0, 0, 0).build());

    assertThat(router.drops()).containsOnly(entry(DropReason.TTL_EXCEEDED, 8));
    assertThat(router.count(LoopCounter.ICMP_GENERATED)).isZero();
  }

  @Test
  void anErrorWithoutASourceOrARouteIsCounted() {
    fromWest(ip(Net.IPV4.other, Net.IPV4.east).ttl(1).build());
    assertThat(router.count(LoopCounter.ICMP_UNDELIVERABLE)).isEqualTo(1);

    router.addresses("west");
    fromWest(Net.IPV4.eastward().ttl(1).build());
    assertThat(Packets.source(from(west.poll().bytes(), 14))).hasToString("198.18.1.1");
    router.addresses("east");
    fromWest(Net.IPV4.eastward().ttl(1).build());
    assertThat(router.count(LoopCounter.ICMP_NO_SOURCE)).isEqualTo(1);
  }

  @Test
  void aFloodIsLimitedAndLeavesRoomForTooBig() {
    try (TestRouter limited = new TestRouter(TestRouter.settings(1, 1))) {
      MemoryPort port = limited.port("only", LinkType.IP);
      limited.addresses("only", "198.18.0.1/24");
      byte[][] flood = new byte[1000][];
      Arrays.fill(flood, ip("198.18.0.2", Net.IPV4.other).build());
      flood[999] = ip("198.18.0.2", "198.18.0.3").dontFragment().udp(1, 2, 2000).build();
      long startNs = System.nanoTime();
      port.inject(flood);
      int seconds = (int) Math.ceilDiv(System.nanoTime() - startNs, 1_000_000_000L);

      List<byte[]> errors = sent(port);
      assertThat(errors).hasSizeBetween(51, 51 + seconds);
      assertThat(u16(errors.getLast(), 20)).isEqualTo(0x0304);
      assertThat(limited.count(LoopCounter.ICMP_RATE_LIMITED)).isEqualTo(1000 - errors.size());
    }
  }

  @Test
  void theLimiterRefillsAtItsRate() {
    RateLimiter limiter = new RateLimiter(1000, 50);
    long startNs = System.nanoTime();
    long allowed =
        IntStream.range(0, 100_000).filter(i -> limiter.allows(startNs + i * 10_000L)).count();
    assertThat(allowed).isBetween(1049L, 1050L);
    assertThat(new RateLimiter(0, 50).allows(startNs)).isFalse();
  }
}
