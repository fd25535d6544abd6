package dev.trieway.forwarder.loop;

import static dev.trieway.forwarder.Packets.bytes;
import static dev.trieway.forwarder.Packets.concat;
import static dev.trieway.forwarder.Packets.ethernet;
import static dev.trieway.forwarder.Packets.from;
import static dev.trieway.forwarder.Packets.ip;
import static dev.trieway.forwarder.Packets.sealed;
import static dev.trieway.forwarder.Packets.slice;
import static dev.trieway.forwarder.Packets.tagged;
import static dev.trieway.forwarder.Packets.with;
import static dev.trieway.forwarder.TestRouter.GATEWAY;
import static dev.trieway.forwarder.TestRouter.PEER_MAC;
import static dev.trieway.forwarder.TestRouter.inbound;
import static dev.trieway.forwarder.TestRouter.sent;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortDriver.Feature;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import dev.trieway.forwarder.port.memory.MemoryPort;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.Path;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class ValidationTest extends LoopFixture {
  private final byte[] ipv4 = Net.IPV4.eastward().build();
  private final byte[] ipv6 = Net.IPV6.eastward().build();

  private void expectDrop(DropReason reason, byte[] frame) {
    int before = router.drops().getOrDefault(reason, 0);
    west.inject(frame);
    assertThat(router.drops()).containsEntry(reason, before + 1);
    assertThat(sent(east)).isEmpty();
  }

  @Test
  void dropsEveryTruncation() {
    for (byte[] frame : List.of(inbound(ipv4), inbound(ipv6), tagged(0, inbound(ipv4)))) {
      for (int length = 0; length < frame.length; length++) {
        expectDrop(DropReason.TRUNCATED, Arrays.copyOf(frame, length));
      }
    }
    assertThat(sent(west)).isEmpty();
  }

  @Test
  void dropsBadHeadersInSilence() {
    byte[] corrupt = ipv4.clone();
    corrupt[5] ^= 1;
    expectDrop(DropReason.BAD_CHECKSUM, inbound(corrupt));
    expectDrop(DropReason.BAD_HEADER, inbound(with(ipv4, 0, 0x55)));
    expectDrop(DropReason.BAD_HEADER, inbound(with(ipv4, 0, 0x44)));
    expectDrop(DropReason.BAD_HEADER, inbound(with(ipv4, 3, 19)));
    expectDrop(DropReason.BAD_HEADER, concat(slice(inbound(ipv4), 0, 14), ipv6));
    expectDrop(DropReason.BAD_HEADER, concat(slice(inbound(ipv6), 0, 14), ipv4));
    expectDrop(DropReason.NOT_IP, concat(slice(inbound(ipv4), 0, 12), bytes(8, 6), ipv4));
    assertThat(sent(west)).isEmpty();
  }

  @ParameterizedTest
  @EnumSource
  void forwardsOnlyWhatCameToItsOwnMac(Net net) {
    byte[] packet = net.eastward().build();
    expectDrop(
        DropReason.FOREIGN_MAC, ethernet(MacAddress.parse("02:00:00:00:01:01"), PEER_MAC, packet));
    expectDrop(
        DropReason.MULTICAST, ethernet(MacAddress.parse("ff:ff:ff:ff:ff:ff"), PEER_MAC, packet));
    assertThat(sent(west)).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({
    "0.0.0.0, 203.0.113.9, MARTIAN_SOURCE",
    "0.255.255.255, 203.0.113.9, MARTIAN_SOURCE",
    "127.0.0.1, 203.0.113.9, MARTIAN_SOURCE",
    "239.1.1.1, 203.0.113.9, MARTIAN_SOURCE",
    "255.255.255.255, 203.0.113.9, MARTIAN_SOURCE",
    "169.254.1.1, 203.0.113.9, LINK_LOCAL",
    "192.0.2.9, 0.0.0.1, MARTIAN_DESTINATION",
    "192.0.2.9, 127.255.0.1, MARTIAN_DESTINATION",
    "192.0.2.9, 224.0.0.5, MULTICAST",
    "192.0.2.9, 255.255.255.255, MULTICAST",
    "192.0.2.9, 198.18.1.255, MULTICAST",
    "192.0.2.9, 198.18.0.255, MULTICAST",
    "192.0.2.9, 169.254.1.1, LINK_LOCAL",
    "::, 2001:db8:b::9, MARTIAN_SOURCE",
    "::1, 2001:db8:b::9, MARTIAN_SOURCE",
    "ff0e::1, 2001:db8:b::9, MARTIAN_SOURCE",
    "febf::1, 2001:db8:b::9, LINK_LOCAL",
    "2001:db8:a::9, ::, MARTIAN_DESTINATION",
    "2001:db8:a::9, ::1, MARTIAN_DESTINATION",
    "2001:db8:a::9, ff0e::1, MULTICAST",
    "2001:db8:a::9, fe80::9, LINK_LOCAL"
  })
  void aDefaultRouteCarriesNoMartian(String source, String destination, DropReason reason) {
    router.route("east", "0.0.0.0/0", "::/0");
    expectDrop(reason, inbound(ip(source, destination).build()));
    assertThat(sent(west)).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "1.0.0.0",
        "10.0.0.1",
        "126.255.255.255",
        "169.253.0.1",
        "198.19.0.1",
        "240.0.0.1",
        "64:ff9b::1",
        "fd00::1",
        "fec0::1",
        "2001:2:0:9::1"
      })
  void otherRangesDoForward(String address) {
    router.route("east", "0.0.0.0/0", "::/0");
    byte[] packet = ip(address, address).build();
    fromWest(packet);
    assertThat(sent(east)).containsExactly(forwarded(packet));
  }

  @ParameterizedTest
  @EnumSource
  void checksTheReversePath(Net net) {
    byte[] fromAfar = inbound(ip(net.other, net.east).build());
    byte[] wrongSide = inbound(ip(net.east, net.east).build());
    router.update("west", settings -> settings.withReversePath(ReversePath.LOOSE));
    expectDrop(DropReason.REVERSE_PATH, fromAfar);
    router.route(Action.Terminal.BLACKHOLE, net.other);
    expectDrop(DropReason.REVERSE_PATH, fromAfar);
    west.inject(wrongSide);
    assertThat(sent(east)).hasSize(1);

    router.update("west", settings -> settings.withReversePath(ReversePath.STRICT));
    expectDrop(DropReason.REVERSE_PATH, wrongSide);
    router.route(Action.forward(Path.via("east", GATEWAY), Path.via("west", GATEWAY)), net.other);
    west.inject(fromAfar, inbound(net.eastward().build()));
    assertThat(sent(east)).hasSize(2);
  }

  @Test
  void nothingCrossesAPortThatIsDown() {
    router.update("west", settings -> settings.withUp(false));
    expectDrop(DropReason.PORT_DOWN, inbound(ipv4));
    router.update("west", settings -> settings.withUp(true));
    east.setCarrier(false);
    expectDrop(DropReason.PORT_DOWN, inbound(ipv6));
    east.setCarrier(true);
    fromWest(ipv6);
    assertThat(sent(east)).hasSize(1);
  }

  @ParameterizedTest
  @EnumSource
  void theHostGetsItsFramesUnchangedWhateverTheirTtl(Net net) {
    MemoryPort hosted = router.port("hosted", LinkType.ETHERNET, Feature.HOST);
    byte[][] frames = {
      inbound(net.to(net.own).ttl(1).build()),
      inbound(ip(net.pick("0.0.0.0", "::"), net.pick("255.255.255.255", "ff02::1")).build()),
      concat(bytes(255, 255, 255, 255, 255, 255), PEER_MAC.toBytes(), bytes(8, 6), new byte[28])
    };
    hosted.inject(frames);
    for (byte[] frame : frames) {
      assertThat(hosted.pollDelivered().bytes()).isEqualTo(frame);
    }
    assertThat(router.dataplane.counters().delivered()).isEqualTo(3);
    assertThat(sent(west)).isEmpty();
  }

  @Test
  void entersItselfInRecordRouteAndTimestampOptions() {
    fromWest(
        Net.IPV4.eastward().options(1, 7, 7, 4, 0, 0, 0, 0).build(),
        Net.IPV4.eastward().options(68, 4, 5, 0x20).build(),
        Net.IPV4.eastward().options(68, 12, 5, 1, 0, 0, 0, 0, 255, 0, 0, 0).build());

    assertThat(east.poll().bytes())
        .isEqualTo(forwarded(Net.IPV4.eastward().options(1, 7, 7, 8, 198, 18, 1, 1).build()));
    assertThat(east.poll().bytes())
        .isEqualTo(forwarded(Net.IPV4.eastward().options(68, 4, 5, 0x30).build()));
    byte[] stamped = from(east.poll().bytes(), 14);
    assertThat(slice(stamped, 20, 8)).isEqualTo(bytes(68, 12, 13, 1, 198, 18, 1, 1));
    assertThat(ByteBuffer.wrap(stamped).getInt(28)).isBetween(0, 86_399_999);
    assertThat(stamped).isEqualTo(sealed(stamped));
  }

  @Test
  void refusesSourceRoutes() {
    expectDrop(
        DropReason.SOURCE_ROUTE,
        inbound(Net.IPV4.eastward().options(131, 7, 4, 192, 0, 2, 1, 0).build()));
  }

  @Test
  void passesExtensionHeadersOnUnlessAnOptionForbidsIt() {
    byte[] routerAlert = Net.IPV6.eastward().extensions(0, 17, 0, 5, 2, 0, 0, 1, 0).build();
    byte[] forTheReceiver = Net.IPV6.eastward().extensions(60, 17, 9, 0x80, 4, 0, 0, 0, 0).build();
    fromWest(routerAlert, forTheReceiver);
    assertThat(sent(east)).containsExactly(forwarded(routerAlert), forwarded(forTheReceiver));

    expectDrop(
        DropReason.BAD_OPTION,
        inbound(Net.IPV6.eastward().extensions(0, 17, 0, 0x40, 4, 0, 0, 0, 0).build()));
    expectDrop(
        DropReason.BAD_OPTION,
        inbound(Net.IPV6.eastward().extensions(0, 17, 9, 1, 4, 0, 0, 0, 0).build()));
    assertThat(sent(west)).isEmpty();
  }
}
