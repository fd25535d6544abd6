package dev.trieway.forwarder.port.udp;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.Probe;
import dev.trieway.forwarder.port.Veth;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Which failures make a port give up GSO. */
final class UdpGsoTest {
  private static final InetSocketAddress NEAR = new InetSocketAddress("198.18.0.1", 4000);
  private static final InetSocketAddress FAR = new InetSocketAddress("198.18.0.2", 4000);
  private static final byte[][] RUN = new byte[3][1200];

  @AutoClose private Veth veth;

  @BeforeEach
  void connect() throws IOException {
    veth = new Veth();
    veth.addAddresses();
  }

  @Test
  void aMissingRouteLeavesItOn() throws IOException {
    try (Probe port = veth.probe(new UdpPort(NEAR, FAR, List.of()), 1)) {
      veth.near.ip("route del 198.18.0.0/24");
      port.send(RUN);
      port.awaitCount(PortCounter.TX_ERRORS, RUN.length);

      veth.near.ip("route add 198.18.0.0/24 dev eth0");
      port.send(RUN);
      assertThat(writes()).isOne();
    }
  }

  @Test
  void aPathTooNarrowForASegmentTurnsItOff() throws IOException {
    try (Probe port = veth.probe(new UdpPort(NEAR, FAR, List.of()), 1)) {
      veth.near.ip("route replace 198.18.0.0/24 dev eth0 mtu 1000");
      port.send(RUN);
      port.awaitCount(PortCounter.TX_ERRORS, RUN.length);

      port.send(RUN);
      assertThat(writes()).isEqualTo(RUN.length);
    }
  }

  /** Linux counts a GSO write as one datagram. */
  private int writes() throws IOException {
    List<String> table = veth.near.run("grep", "^Udp:", "/proc/net/snmp").lines().toList();
    int column = List.of(table.getFirst().split(" ")).indexOf("OutDatagrams");
    return Integer.parseInt(List.of(table.getLast().split(" ")).get(column));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aSenderThatIsNotThePeerMustBeNamed(boolean named) throws Exception {
    InetSocketAddress peer = new InetSocketAddress(InetAddress.ofLiteral("198.18.0.9"), 9);
    List<Prefix> senders = List.of(Prefix.parse(named ? "198.18.0.0/30" : "198.18.1.0/24"));
    try (Probe port = veth.probe(new UdpPort(NEAR, peer, senders), 1);
        DatagramChannel stranger = veth.far.call(DatagramChannel::open)) {
      stranger.send(ByteBuffer.wrap(RUN[0]), NEAR);
      if (named) {
        assertThat(port.next().bytes()).isEqualTo(RUN[0]);
      }
      port.awaitCount(PortCounter.RX_ERRORS, named ? 0 : 1);
    }
  }
}
