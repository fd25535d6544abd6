package dev.trieway.forwarder.loop;

import static dev.trieway.forwarder.Packets.bytes;
import static dev.trieway.forwarder.Packets.concat;
import static dev.trieway.forwarder.Packets.from;
import static dev.trieway.forwarder.Packets.pattern;
import static dev.trieway.forwarder.Packets.sealed;
import static dev.trieway.forwarder.Packets.slice;
import static dev.trieway.forwarder.Packets.tagged;
import static dev.trieway.forwarder.Packets.u16;
import static dev.trieway.forwarder.Packets.with;
import static dev.trieway.forwarder.TestRouter.GATEWAY;
import static dev.trieway.forwarder.TestRouter.PEER_MAC;
import static dev.trieway.forwarder.TestRouter.inbound;
import static dev.trieway.forwarder.TestRouter.sent;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.entry;

import dev.trieway.forwarder.Packets;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.PortDriver.Feature;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.memory.MemoryPort;
import dev.trieway.forwarder.port.memory.MemoryPort.Frame;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

class SplittingTest extends LoopFixture {
  private static final int ACK = 0x10;
  private static final int CWR = 0x80;
  private static final int FIN_PSH = 0x09;

  private void fromWestWith(long offload, byte[] packet) {
    west.inject(0, List.of(new Frame(inbound(packet), offload, 0)));
  }

  private static long tcpGso(Net net, int size) {
    return Offload.of(1, net.pick(Offload.GSO_TCPV4, Offload.GSO_TCPV6), size, 14 + net.header, 16);
  }

  /** The same packet with the IPv4 identification of a later segment. */
  private static byte[] numbered(int index, byte[] packet) {
    return Packets.isIpv6(packet) ? packet : with(packet, 5, packet[5] + index);
  }

  @ParameterizedTest
  @CsvSource({"1400,1472", "68,500", "576,65507"})
  void fragmentsFitAndReassemble(int mtu, int payload) {
    router.update("east", settings -> settings.withMtu(mtu));
    byte[] packet = Net.IPV4.eastward().udp(1, 2, payload).build();
    fromWest(packet, packet, packet, packet, packet);

    for (int copy = 0; copy < 5; copy++) {
      ByteBuffer whole = ByteBuffer.allocate(8 + payload);
      while (whole.hasRemaining()) {
        byte[] piece = from(east.poll().bytes(), 14);
        assertThat(piece)
            .hasSize(u16(piece, 2))
            .hasSizeLessThanOrEqualTo(mtu)
            .isEqualTo(sealed(piece));
        assertThat((u16(piece, 6) & 0x1FFF) * 8).isEqualTo(whole.position());
        whole.put(from(piece, 20));
        assertThat(u16(piece, 6) >> 13).isEqualTo(whole.hasRemaining() ? 1 : 0);
      }
      assertThat(whole.array()).isEqualTo(from(packet, 20));
    }
    assertThat(router.dataplane.counters().sent()).isEqualTo(5);
  }

  @Test
  void aFragmentIsCutAgainAndOnlyCopiedOptionsRepeat() {
    router.update("east", settings -> settings.withMtu(100));
    fromWest(Net.IPV4.eastward().options(148, 4, 0, 0, 30, 3, 9, 0).udp(1, 2, 120).build());
    assertThat(slice(east.poll().bytes(), 34, 8)).isEqualTo(bytes(148, 4, 0, 0, 30, 3, 9, 0));
    assertThat(slice(east.poll().bytes(), 34, 8)).isEqualTo(bytes(148, 4, 0, 0, 1, 1, 1, 0));

    fromWest(Net.IPV4.eastward().fragment(0x2000 | 100).udp(1, 2, 120).build());
    assertThat(sent(east))
        .extracting(frame -> u16(frame, 20))
        .containsExactly(0x2000 | 100, 0x2000 | 110);
  }

  @Test
  void aFragmentThatEndsPastTheLargestPacketIsNotCut() {
    router.update("east", settings -> settings.withMtu(100));
    // The second piece would have offset 0 and no successor.
    fromWest(Net.IPV4.eastward().fragment(8182).udp(1, 2, 120).build());
    assertThat(sent(east)).isEmpty();
    assertThat(router.drops()).containsOnly(entry(DropReason.BAD_HEADER, 1));

    fromWest(Net.IPV4.eastward().fragment(8173).udp(1, 2, 120).build());
    assertThat(sent(east)).extracting(frame -> u16(frame, 20)).containsExactly(0x2000 | 8173, 8183);
  }

  @ParameterizedTest
  @EnumSource
  void finishesAChecksumForAPortThatCannot(Net net) {
    for (int length = 0; length < 20; length++) {
      Packets.Ip udp = net.eastward().udp(1, 2, length);
      fromWestWith(Offload.checksum(14 + net.header, 6), udp.buildUnfinished());
      assertThat(sent(east)).containsExactly(forwarded(udp.build()));
    }
  }

  @Test
  void finishesAChecksumBeforeFragmenting() {
    Packets.Ip udp = Net.IPV4.eastward().udp(1, 2, 2000);
    fromWest(udp.build());
    List<byte[]> expected = sent(east);
    fromWestWith(Offload.checksum(34, 6), udp.buildUnfinished());
    assertThat(sent(east)).hasSize(2).containsExactlyElementsOf(expected);
  }

  @Test
  void givesSctpItsCrc() {
    ByteBuffer sctp = ByteBuffer.wrap(pattern(40)).order(ByteOrder.LITTLE_ENDIAN).putInt(8, 0);
    fromWestWith(Offload.checksum(34, 8), Net.IPV4.eastward().body(132, sctp.array(), -1).build());
    CRC32C crc = new CRC32C();
    crc.update(sctp.array());
    assertThat(from(east.poll().bytes(), 34))
        .isEqualTo(sctp.putInt(8, (int) crc.getValue()).array());
  }

  @ParameterizedTest
  @EnumSource
  void findsAChecksumThatIsUnfinishedAndUnmarked(Net net) {
    MemoryPort xdp =
        router.port("xdp", LinkType.ETHERNET, Feature.UNMARKED_CHECKSUMS, Feature.HOST);
    Packets.Ip tcp = net.eastward().tcp(1, ACK, pattern(99));
    Packets.Ip local = net.to(net.own);
    xdp.inject(
        inbound(tcp.buildUnfinished()), inbound(tcp.build()), inbound(local.buildUnfinished()));

    assertThat(sent(east)).containsExactly(forwarded(tcp.build()), forwarded(tcp.build()));
    assertThat(xdp.pollDelivered().bytes()).isEqualTo(inbound(local.build()));
    assertThat(router.dataplane.counters().total().get(PortCounter.RX_UNFINISHED_CHECKSUMS))
        .isEqualTo(2);
  }

  @ParameterizedTest
  @EnumSource
  void passesAGsoFrameToAPortThatTakesIt(Net net) {
    MemoryPort kernel = router.port("kernel", LinkType.ETHERNET, Feature.OFFLOADS);
    router.dataplane.addSubPort("vlan", PortSettings.DEFAULTS, router.dataplane.port("kernel"), 5);
    router.dataplane.nextHops().setNeighbor("vlan", GATEWAY, PEER_MAC);
    router.route("vlan", net.east);
    byte[] packet = net.eastward().dontFragment().tcp(1, ACK, pattern(60_000)).buildUnfinished();
    long offload = tcpGso(net, 1500 - net.header - 20);
    fromWestWith(offload, packet);

    Frame frame = kernel.poll();
    assertThat(frame.bytes()).isEqualTo(tagged(5, forwarded(packet)));
    assertThat(Offload.csumStart(frame.offload())).isEqualTo(18 + net.header);
    assertThat(Offload.gsoSize(frame.offload())).isEqualTo(Offload.gsoSize(offload));

    fromWestWith(tcpGso(net, 1501 - net.header - 20), packet);
    assertThat(router.drops()).containsOnly(entry(DropReason.TOO_BIG, 1));
  }

  @ParameterizedTest
  @EnumSource
  void cutsTcpIntoTheSegmentsThatItsSenderMeant(Net net) {
    byte[] data = pattern(2501);
    Packets.Ip whole = net.eastward().tcp(-1500, ACK | CWR | FIN_PSH, data);
    byte[][] expected = {
      forwarded(net.eastward().tcp(-1500, ACK | CWR, slice(data, 0, 1000)).build()),
      forwarded(numbered(1, net.eastward().tcp(-500, ACK, slice(data, 1000, 1000)).build())),
      forwarded(numbered(2, net.eastward().tcp(500, ACK | FIN_PSH, from(data, 2000)).build()))
    };
    fromWestWith(tcpGso(net, 1000), whole.buildUnfinished());
    assertThat(sent(east)).containsExactly(expected);

    // As a card merges them, without an unfinished checksum
    fromWestWith(Offload.of(0, Offload.gsoType(tcpGso(net, 1)), 1000, 0, 0), whole.build());
    assertThat(sent(east)).containsExactly(expected);
    assertThat(router.dataplane.counters().sent()).isEqualTo(2);
  }

  @ParameterizedTest
  @EnumSource
  void cutsUdpIntoItsDatagrams(Net net) {
    byte[] data = pattern(1500);
    fromWestWith(
        Offload.of(1, Offload.GSO_UDP_L4, 1200, 14 + net.header, 6),
        net.eastward().udp(1, 2, data).buildUnfinished());
    assertThat(sent(east))
        .containsExactly(
            forwarded(net.eastward().udp(1, 2, slice(data, 0, 1200)).build()),
            forwarded(numbered(1, net.eastward().udp(1, 2, from(data, 1200)).build())));
  }

  @Test
  void fragmentsSegmentsThatExceedTheMtuWithoutDontFragment() {
    router.update("east", settings -> settings.withMtu(1000));
    fromWestWith(
        tcpGso(Net.IPV4, 1460), Net.IPV4.eastward().tcp(1, ACK, pattern(1560)).buildUnfinished());
    assertThat(sent(east)).extracting(frame -> frame.length - 14).containsExactly(996, 524, 140);
  }

  @ParameterizedTest
  @CsvSource({"IPV4,IPV4", "IPV4,IPV6", "IPV6,IPV4"})
  void cutsTcpInsideAHostsOwnTunnel(Net outer, Net inner) {
    byte[] data = pattern(1300);
    byte[] vxlan = bytes(8, 0, 0, 0, 0, 0, 1, 0);
    byte[] whole = concat(vxlan, inbound(inner.eastward().tcp(0, ACK, data).buildUnfinished()));
    int start = 14 + outer.header + 8 + 8 + 14 + inner.header;
    fromWestWith(
        Offload.of(1, Offload.GSO_TCPV4, 1000, start, 16),
        outer.eastward().udp(1, 4789, whole).build());

    for (int i = 0; i < 2; i++) {
      byte[] part = i == 0 ? slice(data, 0, 1000) : from(data, 1000);
      byte[] segment = inbound(numbered(i, inner.eastward().tcp(1000 * i, ACK, part).build()));
      byte[] expected = outer.eastward().udp(1, 4789, concat(vxlan, segment)).build();
      assertThat(east.poll().bytes()).isEqualTo(forwarded(numbered(i, expected)));
    }
  }

  @ParameterizedTest
  @CsvSource({"IPV4,IPV4", "IPV4,IPV6", "IPV6,IPV4"})
  void givesEachSegmentOfMergedGreItsOwnChecksum(Net outer, Net inner) {
    byte[] data = pattern(1301);
    int type = inner == Net.IPV4 ? 0x0800 : 0x86DD;
    byte[] gre = bytes(0x80, 0, type >> 8, type & 0xFF, 0x12, 0x34, 0, 0);
    byte[] whole = concat(gre, inner.eastward().tcp(0, ACK, data).buildUnfinished());
    fromWestWith(
        Offload.of(1, Offload.GSO_TCPV4, 1000, 14 + outer.header + 8 + inner.header, 16),
        outer.eastward().body(47, whole, -1).build());

    for (int i = 0; i < 2; i++) {
      byte[] part = i == 0 ? slice(data, 0, 1000) : from(data, 1000);
      byte[] tunnelled = from(east.poll().bytes(), 14 + outer.header);
      assertThat(from(tunnelled, 8))
          .isEqualTo(numbered(i, inner.eastward().tcp(1000 * i, ACK, part).build()));
      assertThat(tunnelled).startsWith(slice(gre, 0, 4));
      assertThat(Packets.sum(0, tunnelled)).isEqualTo(0xFFFF);
    }
  }

  @Test
  void dropsMetadataThatDoesNotFitTheFrame() {
    byte[] packet = Net.IPV4.eastward().tcp(1, ACK, pattern(3000)).buildUnfinished();
    long[] offloads = {
      Offload.checksum(33, 16),
      Offload.checksum(34, 3019),
      Offload.checksum(65_535, 65_535),
      tcpGso(Net.IPV4, 0),
      tcpGso(Net.IPV4, 1),
      Offload.of(1, 3, 1000, 34, 16),
      Offload.of(1, Offload.GSO_UDP_L4, 1000, 34, 6)
    };
    for (long offload : offloads) {
      fromWestWith(offload, packet);
    }
    assertThat(router.drops()).containsOnly(entry(DropReason.BAD_OFFLOAD, offloads.length));
  }
}
