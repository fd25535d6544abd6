package dev.trieway.forwarder.port.udp;

import static dev.trieway.forwarder.Packets.ip;
import static dev.trieway.forwarder.Packets.oneHopLater;
import static dev.trieway.forwarder.TestRouter.PATIENCE;
import static dev.trieway.forwarder.TestRouter.SETTINGS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.observe.Counters;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.memory.MemoryPort;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Collections;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class UdpPortTest {
  private static final InetSocketAddress ANY_PORT = new InetSocketAddress("127.0.0.1", 0);

  @AutoClose private final TestRouter router = new TestRouter(TestRouter.settings(2, 1000));

  private static byte[] packet(int length) {
    return ip("198.18.1.1", "198.18.2.1").udp(1, 2, length - 28).build();
  }

  @Test
  void datagramsSentWithGsoStayApart() throws Exception {
    MemoryPort out = router.port("out", LinkType.IP);
    UdpPort receiver = new UdpPort(ANY_PORT, ANY_PORT, List.of());
    router.dataplane.addPort("in", SETTINGS, receiver);
    router.route("out", "198.18.2.0/24");
    byte[][] packets = {packet(1200), packet(1200), packet(300)};

    try (TestRouter sender = new TestRouter()) {
      sender.dataplane.addPort(
          "gso", SETTINGS, new UdpPort(ANY_PORT, receiver.localAddress(), List.of()));
      sender.route("gso", "198.18.2.0/24");
      sender.port("source", LinkType.IP).inject(packets);
      for (byte[] packet : packets) {
        assertThat(out.poll(PATIENCE).bytes()).isEqualTo(oneHopLater(oneHopLater(packet)));
      }
    }
    assertThat(router.dataplane.counters().received()).isEqualTo(3);
  }

  @ParameterizedTest
  @ValueSource(strings = {"127.0.0.1", "::1"})
  void carriesTheLargestDatagramAndCountsAnEmptyOne(String loopback) throws IOException {
    try (UdpPeer peer = new UdpPeer(InetAddress.ofLiteral(loopback))) {
      router.dataplane.addPort("udp", SETTINGS.withMtu(65_535), peer.port);
      router.route("udp", "198.18.2.0/24");

      peer.send(List.of(new byte[0], packet(UdpPort.MAX_DATAGRAM)));

      assertThat(peer.receive(PATIENCE)).isEqualTo(oneHopLater(packet(UdpPort.MAX_DATAGRAM)));
      assertThat(router.drops()).containsOnlyKeys(DropReason.TRUNCATED);
    }
  }

  @Test
  void countsWhatOverflowsTheSocketWhileTheWorkerIsBusy() throws IOException {
    try (TestRouter single = new TestRouter();
        UdpPeer peer = new UdpPeer(InetAddress.ofLiteral("127.0.0.1"))) {
      single.dataplane.addPort("udp", SETTINGS, peer.port);
      // A port is opened on the worker, which reads nothing meanwhile.
      single.dataplane.addPort(
          "other",
          SETTINGS,
          new PortDriver() {
            @Override
            public String type() {
              return "slow";
            }

            @Override
            public LinkType linkType() {
              return LinkType.IP;
            }

            @Override
            public PortQueue open(QueueContext context) throws IOException {
              peer.send(Collections.nCopies(600, packet(60_000)));
              return new MemoryPort(LinkType.IP).open(context);
            }
          });

      TestRouter.await(
          "every datagram to be counted",
          () -> {
            Counters counters = single.dataplane.counters();
            return counters.received() + counters.total().get(PortCounter.RX_MISSED) == 600;
          });
      assertThat(single.dataplane.counters().received()).isBetween(1L, 599L);
    }
  }

  @Test
  void refusesAnAddressThatAnotherPortHasAndFreesItsOwn() throws IOException {
    UdpPort first = new UdpPort(ANY_PORT, ANY_PORT, List.of());
    router.dataplane.addPort("first", SETTINGS, first);
    InetSocketAddress taken = first.localAddress();

    assertThatIOException()
        .isThrownBy(() ->
            router.dataplane.addPort("second", SETTINGS, new UdpPort(taken, taken, List.of())))
        .withMessage("cannot listen on 127.0.0.1:" + taken.getPort() + ": Address already in use");

    router.dataplane.removePort(router.dataplane.port("first"));
    router.dataplane.addPort("second", SETTINGS, new UdpPort(taken, taken, List.of()));
    assertThat(router.dataplane.ports()).hasSize(1);
  }
}
