package dev.trieway.forwarder.port.vxlan;

import static dev.trieway.forwarder.TestRouter.MAC;
import static dev.trieway.forwarder.port.WireFrames.numbered;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.Probe;
import dev.trieway.forwarder.port.Veth;
import dev.trieway.forwarder.port.packet.PacketPort;
import dev.trieway.forwarder.port.tap.TapTwin;
import dev.trieway.forwarder.table.Action;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.Random;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class VxlanPortTest {
  private static final int PORT = 4789;
  private static final int VNI = 0xABCDEF;
  private static final int PATIENCE_MS = (int) Probe.PATIENCE.toMillis();

  @ParameterizedTest
  @CsvSource({"198.18.0.1, 198.18.0.2, 198.18.9.1", "2001:2::1, 2001:2::2, 2001:2:0:9::1"})
  void linuxsVxlanDeviceReachesTheHostBehindATwin(String ours, String theirs, String host)
      throws Exception {
    try (Veth veth = new Veth()) {
      veth.addAddresses();
      veth.far.ip(
          "link add vx0 mtu 1430 type vxlan id %d local %s remote %s dstport %d"
              .formatted(VNI, theirs, ours, PORT));
      veth.far.sysctl("net.ipv6.conf.vx0.disable_ipv6", "0");
      veth.far.ip(
          "addr add 198.18.9.2/24 dev vx0", "addr add 2001:2:0:9::2/64 dev vx0", "link set vx0 up");
      try (TestRouter router = new TestRouter(TestRouter.settings(2, 1000))) {
        router.route(Action.Terminal.LOCAL, host);
        VxlanPort port = new VxlanPort(endpoint(ours), endpoint(theirs), VNI);
        PortSettings settings = TestRouter.SETTINGS.withMtu(1430);
        veth.near.call(
            () -> router.dataplane.addPort("vx", settings, new TapTwin(port, "tap0", MAC, 1430)));
        veth.near.sysctl("net.ipv6.conf.tap0.disable_ipv6", "0");
        veth.near.ip(
            "addr add 198.18.9.1/24 dev tap0",
            "addr add 2001:2:0:9::1/64 dev tap0",
            "link set tap0 up");

        assertThat(veth.near.ip("link show tap0")).contains(MAC.toString(), "mtu 1430");
        assertThat(veth.far.run("ping", "-c1", "-w20", "-s1382", host)).contains("1 received");
        assertTcpArrives(veth, host);
      }
      assertThat(veth.near.ip("link show")).doesNotContain("tap0");
    }
  }

  @Test
  void takesOnlyItsOwnNetworkFromItsOwnPeer() throws Exception {
    byte[] frame = numbered(64, 0, 0);
    long header = 0x08L << 56 | (long) VNI << 8;
    try (Veth veth = new Veth();
        Probe port = veth.probe(loopbackPort(), 1);
        DatagramSocket peer = veth.near.call(() -> new DatagramSocket(endpoint("127.0.0.2")));
        DatagramSocket other = veth.near.call(() -> new DatagramSocket(endpoint("127.0.0.3")))) {
      send(other, datagram(header, frame));
      send(peer, datagram(header - 256, frame));
      send(peer, datagram((long) VNI << 8, frame));
      send(peer, new byte[7]);
      send(peer, datagram(header | 0xF7FF_FFFF_0000_00FFL, numbered(70, 0, 1)));
      assertThat(port.next().bytes()).isEqualTo(numbered(70, 0, 1));
      port.awaitCount(PortCounter.RX_ERRORS, 4);

      port.send(frame);
      DatagramPacket answer = new DatagramPacket(new byte[100], 100);
      peer.setSoTimeout(PATIENCE_MS);
      peer.receive(answer);
      assertThat(answer.getLength()).isEqualTo(72);
      assertThat(answer.getData()).startsWith(datagram(header, frame));
    }
  }

  @Test
  void takesIpv6DatagramsWithoutAChecksum() throws Exception {
    try (Veth veth = new Veth()) {
      veth.addAddresses();
      veth.far.ip(
          "link add vx0 type vxlan id %d local 2001:2::2 remote 2001:2::1 dstport %d udp6zerocsumtx"
              .formatted(VNI, PORT),
          "link set vx0 up");
      try (Probe port =
              veth.probe(new VxlanPort(endpoint("2001:2::1"), endpoint("2001:2::2"), VNI), 1);
          Probe peer = veth.far.call(() -> new Probe(new PacketPort("vx0"), 1))) {
        peer.send(numbered(64, 0, 0));
        assertThat(port.next().bytes()).isEqualTo(numbered(64, 0, 0));
      }
    }
  }

  @Test
  void twoPortsCannotShareAnAddress() throws Exception {
    try (Veth veth = new Veth();
        Probe _ = veth.probe(loopbackPort(), 2)) {
      assertThatIOException()
          .isThrownBy(() -> veth.probe(loopbackPort(), 2))
          .withMessage("cannot bind to 127.0.0.1:4789: Address already in use");
    }
  }

  private static void assertTcpArrives(Veth veth, String host) throws Exception {
    byte[] data = new byte[2 << 20];
    new Random(1).nextBytes(data);
    try (ServerSocket server =
            veth.near.call(() -> new ServerSocket(0, 1, endpoint(host).getAddress()));
        Socket client = veth.far.call(VxlanPortTest::boundSocket)) {
      client.connect(server.getLocalSocketAddress(), PATIENCE_MS);
      FutureTask<Void> writer =
          new FutureTask<>(() -> {
            client.getOutputStream().write(data);
            return null;
          });
      Thread.ofPlatform().daemon().start(writer);
      try (Socket accepted = server.accept()) {
        accepted.setSoTimeout(PATIENCE_MS);
        assertThat(accepted.getInputStream().readNBytes(data.length)).isEqualTo(data);
      }
      writer.get();
    }
  }

  /** A socket is made, and so takes its namespace, when it is first used. */
  private static Socket boundSocket() throws IOException {
    Socket socket = new Socket();
    socket.bind(null);
    return socket;
  }

  private static VxlanPort loopbackPort() throws IOException {
    return new VxlanPort(endpoint("127.0.0.1"), endpoint("127.0.0.2"), VNI);
  }

  private static InetSocketAddress endpoint(String address) throws IOException {
    return new InetSocketAddress(InetAddress.getByAddress(Address.parse(address).toBytes()), PORT);
  }

  private static byte[] datagram(long header, byte[] frame) {
    return ByteBuffer.allocate(8 + frame.length).putLong(header).put(frame).array();
  }

  private static void send(DatagramSocket from, byte[] datagram) throws IOException {
    from.send(new DatagramPacket(datagram, datagram.length, endpoint("127.0.0.1")));
  }
}
