package dev.trieway.forwarder.port.xdp;

import static dev.trieway.forwarder.Packets.tagged;
import static dev.trieway.forwarder.port.WireFrames.to;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.lab.LabProcess;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.port.InterfacePortTests;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.Probe;
import dev.trieway.forwarder.port.Veth;
import dev.trieway.forwarder.port.packet.PacketPort;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Tag("slow")
public class XdpPortTest extends InterfacePortTests {
  private static final Set<Address> HOST =
      Set.of(Address.parse("198.18.0.1"), Address.parse("2001:2::1"));

  @Override
  protected PortDriver driver(String interfaceName) {
    return create(interfaceName, XdpSupport.FULL);
  }

  public static XdpPort create(String interfaceName, XdpSupport way) {
    try {
      return new XdpPort(interfaceName, XdpAttachment.byLink(), way, new HostAddressMap());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Holds an xdp port until its input ends. */
  static final class Holder {
    public static void main(String[] arguments) throws IOException {
      try (XdpPort port =
          new XdpPort("eth0", XdpAttachment.byLink(), XdpSupport.FULL, new HostAddressMap())) {
        port.prepare(1);
        System.out.println("attached");
        System.in.read();
      } catch (IOException e) {
        System.out.println(e.getMessage());
      }
    }
  }

  @Test
  void transitTrafficComesToUsAndTheRestGoesToLinux() throws Exception {
    byte[] broadcast = to("198.18.0.2", 80);
    broadcast[0] = (byte) 0xFF;
    byte[] arp = to("198.18.0.2", 80);
    arp[13] = 0x06;
    List<byte[]> forLinux = new ArrayList<>(List.of(broadcast, arp));
    for (String address : List.of("198.18.0.1", "2001:2::1")) {
      forLinux.add(to(address, 80));
    }
    List<byte[]> forUs =
        List.of(
            to("198.18.0.2", 80),
            to("2001:2::2", 80),
            tagged(100, to("198.18.0.2", 80)),
            tagged(100, tagged(100, to("2001:2::2", 80))));
    XdpPort driver = create("eth0", XdpSupport.FULL);
    driver.hostAddresses().set(HOST);
    try (Veth veth = new Veth();
        Probe port = veth.probe(driver, 1);
        Probe linux = veth.probe(new PacketPort("eth0"), 1);
        Probe peer = veth.peer()) {
      for (byte[] frame : forLinux) {
        peer.send(frame);
        assertThat(linux.next().bytes()).isEqualTo(frame);
      }
      peer.send(tagged(100, forLinux.getLast()));
      assertThat(linux.next().bytes()).isEqualTo(forLinux.getLast());
      for (byte[] frame : forUs) {
        peer.send(frame);
        assertThat(port.next().bytes()).isEqualTo(frame);
      }

      driver.hostAddresses().set(Set.of(Address.parse("198.18.0.2")));
      peer.send(to("198.18.0.2", 90), to("198.18.0.1", 90));
      assertThat(linux.next().bytes()).isEqualTo(to("198.18.0.2", 90));
      assertThat(port.next().bytes()).isEqualTo(to("198.18.0.1", 90));
    }
  }

  @Test
  void aDriverThatRefusesGetsAPacketSocketUntilItIsMended() throws Exception {
    XdpPort driver = create("eth0", XdpSupport.FULL);
    try (Veth veth = new Veth("numrxqueues 2 numtxqueues 2")) {
      veth.near.run("ethtool", "-L", "eth0", "rx", "1");
      try (Probe port = veth.probe(driver, 1);
          Probe peer = veth.peer()) {
        exchange(port, peer);
        assertThat(driver.hook().isNative()).isFalse();
        assertThat(driver.whyNoSockets()).contains("No space left", "ethtool -L PEER tx 1");
        assertThat(veth.near.call(driver::outdated)).isNull();
        veth.near.run("ethtool", "-L", "eth0", "rx", "2");
        assertThat(veth.near.call(driver::outdated)).contains("queues");
      }
    }
  }

  @Test
  void withoutSocketsTheProgramStaysAndFramesComeThroughLinux() throws Exception {
    XdpPort driver = create("eth0", XdpSupport.withoutSockets("it is a bond"));
    try (Veth veth = new Veth();
        Probe port = veth.probe(driver, 1);
        Probe peer = veth.peer()) {
      assertThat(veth.near.ip("link show eth0")).contains("prog/xdp");
      exchange(port, peer);
    }
  }

  @ParameterizedTest
  @CsvSource({
    "igc, 2000, '', 95, igc: Jumbo frames not supported, '\"igc: Jumbo frames not supported\"; its MTU may be too large: ip link set eth0 mtu 1500'",
    "ixgbe, 3200, '', 22, '', ip link set eth0 mtu 3050",
    "gve, 2100, '', 95, '', 'mtu 2032; XDP needs half the queues: ethtool -L eth0 combined 4'",
    "gve, 1500, rx-lro, 95, '', ethtool -K eth0 rx-lro off",
    "e1000e, 1500, '', 95, '', its driver cannot run XDP"
  })
  void aRefusalComesWithItsMend(
      String driver, int mtu, String merge, int errno, String words, String expected) {
    AttachErrors.Nic card =
        new AttachErrors.Nic(
            "eth0", driver, mtu, 8, 8, merge.isEmpty() ? List.of() : List.of(merge));
    assertThat(AttachErrors.explain(card, new LinuxException("attach", errno, words)))
        .contains(expected);
  }

  /** It would leave the upper CPUs without a queue to send by. */
  @Test
  void halvingTheQueuesIsNoAdviceForMlx5() {
    AttachErrors.Nic card = new AttachErrors.Nic("eth0", "mlx5_core", 1500, 8, 8, List.of());
    assertThat(AttachErrors.explain(card, new LinuxException("attach", Errno.EINVAL)))
        .contains("dmesg")
        .doesNotContain("ethtool -L");
  }

  @Test
  void zeroCopyIsTriedOnlyWhereItIsAllowed() {
    assertThat(XdpSocket.modes(1500, true)[0] & XdpSocket.XDP_ZEROCOPY).isNotZero();
    assertThat(IntStream.of(XdpSocket.modes(1500, false)))
        .isNotEmpty()
        .noneMatch(mode -> (mode & XdpSocket.XDP_ZEROCOPY) != 0);
  }

  @Test
  void thereAreTwiceAsManyChunksAsTheCardHolds() {
    assertThat(IntStream.of(0, 1024, 2048, 4096, 8160).map(XdpReceiver::chunksFor))
        .containsExactly(2048, 2048, 4096, 8192, 16_384);
  }

  @Test
  void theHostResolvesNeighboursAndAnswersPing() throws Exception {
    XdpPort driver = create("eth0", XdpSupport.FULL);
    try (Veth veth = new Veth();
        Probe port = veth.probe(driver, 1)) {
      driver.hostAddresses().set(HOST);
      veth.addAddresses();
      for (Address address : HOST) {
        assertThat(veth.far.run("ping", "-c1", "-w20", address.toString())).contains("1 received");
      }
      assertThat(port.waiting()).isZero();
    }
  }

  @Test
  void refusesAnInterfaceInUseAndTakesItOverAfterAKill() throws Exception {
    try (Veth veth = new Veth();
        Probe peer = veth.peer()) {
      LabProcess holder = veth.near.start(holder());
      holder.awaitOutput("attached", Probe.PATIENCE);
      assertThatIOException()
          .isThrownBy(() -> veth.probe(driver("eth0"), 1))
          .withMessageContaining("eth0 has an XDP program already");
      holder.kill();
      try (Probe port = veth.probe(driver("eth0"), 1)) {
        assertThat(veth.near.ip("link show eth0")).contains("prog/xdp");
        exchange(port, peer);
      }
      assertThat(veth.near.ip("link show eth0")).doesNotContain("prog/xdp");
    }
  }

  @Test
  void needsThreeCapabilitiesAndNamesThoseThatAreMissing() throws Exception {
    try (Veth veth = new Veth()) {
      assertThat(veth.near.run(holder("setpriv", "--bounding-set=-all,+net_admin")))
          .contains("run as root, or with CAP_NET_RAW and CAP_BPF");
      assertThat(
              veth.near.run(
                  holder("setpriv", "--bounding-set=-all,+net_admin,+net_raw,+bpf,+ipc_lock")))
          .contains("attached");
    }
  }

  private static String[] holder(String... wrapper) {
    List<String> command = new ArrayList<>(List.of(wrapper));
    command.addAll(
        List.of(
            Path.of(System.getProperty("java.home"), "bin", "java").toString(),
            "@" + System.getProperty("trieway.jvmOptions"),
            "-cp",
            System.getProperty("java.class.path"),
            Holder.class.getName()));
    return command.toArray(String[]::new);
  }
}
