package dev.trieway.forwarder.port.packet;

import static dev.trieway.forwarder.Packets.tagged;
import static dev.trieway.forwarder.port.WireFrames.numbered;
import static dev.trieway.forwarder.port.WireFrames.serial;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.forwarder.port.InterfacePortTests;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.Probe;
import dev.trieway.forwarder.port.Veth;
import org.junit.jupiter.api.Test;

class PacketPortTest extends InterfacePortTests {
  @Override
  protected PortDriver driver(String interfaceName) {
    return new PacketPort(interfaceName);
  }

  @Test
  void superFramesCrossWholeWithTheirOffloadsAndInOrder() throws Exception {
    byte[] superFrame = numbered(65_000, 0, 0);
    superFrame[23] = 6; // TCP
    superFrame[46] = 5 << 4; // its header's length
    long gso = Offload.of(1, Offload.GSO_TCPV4, 1460, 34, 16);
    long checksum = Offload.checksum(34, 6);
    try (Veth veth = new Veth();
        Probe port = veth.probe(driver("eth0"), 1);
        Probe peer = veth.peer()) {
      port.whileStalled(() -> {
        for (int i = 0; i < 20; i++) {
          peer.offer(0, gso, superFrame);
          peer.offer(0, checksum, numbered(100, 0, i));
        }
      });
      for (int i = 0; i < 20; i++) {
        Probe.Received large = port.next();
        assertThat(large.offload()).isEqualTo(gso);
        assertThat(large.bytes()).isEqualTo(superFrame);
        Probe.Received small = port.next();
        assertThat(small.offload()).isEqualTo(checksum);
        assertThat(serial(small.bytes())).isEqualTo(i);
      }
    }
  }

  @Test
  void severalWorkersOpenOnALinkThatIsDownAndAskToShareItOnceItIsUp() throws Exception {
    PacketPort driver = new PacketPort("eth0");
    try (Veth veth = new Veth()) {
      veth.near.ip("link set eth0 down");
      try (Probe port = veth.probe(driver, 2);
          Probe peer = veth.peer()) {
        assertThat(veth.near.call(driver::outdated)).isNull();
        veth.near.ip("link set eth0 up");
        veth.near.awaitUp("eth0");
        veth.far.awaitUp("eth0");
        exchange(port, peer);
        assertThat(port.waiting()).isZero();
        assertThat(veth.near.call(driver::outdated)).contains("its link is up");
      }
    }
  }

  @Test
  void aRingIsStuckIfItKeepsDroppingThoughItHasRoom() {
    RingWatch overloaded = new RingWatch();
    RingWatch stalledWorker = new RingWatch();
    RingWatch oneBadFrame = new RingWatch();
    RingWatch stuck = new RingWatch();
    for (int turn = 0; turn < 6; turn++) {
      assertThat(overloaded.isStuck(100 * turn, 100 * turn, true)).isFalse();
      assertThat(stalledWorker.isStuck(100, 100 * turn, false)).isFalse();
      assertThat(oneBadFrame.isStuck(100, turn < 3 ? 0 : 1, true)).isFalse();
      assertThat(stuck.isStuck(100, turn / 2, true)).isEqualTo(turn >= 4);
    }
  }

  @Test
  void theOuterVlanTagArrivesBesideTheFrame() throws Exception {
    byte[] plain = numbered(64, 0, 0);
    try (Veth veth = new Veth();
        Probe port = veth.probe(driver("eth0"), 1);
        Probe peer = veth.peer()) {
      peer.send(plain, tagged(0, plain), tagged(200, tagged(100, plain)));
      assertThat(port.next().vlanTag()).isZero();
      assertThat(port.next().vlanTag()).isEqualTo(0x8100_0000);
      Probe.Received twice = port.next();
      assertThat(twice.vlanTag()).isEqualTo(0x8100_0000 | 200);
      assertThat(twice.bytes()).isEqualTo(tagged(100, plain));
    }
  }

  @Test
  void aFrameThatTheKernelRefusesIsCountedAndHoldsUpNoOther() throws Exception {
    try (Veth veth = new Veth();
        Probe port = veth.probe(driver("eth0"), 1);
        Probe peer = veth.peer()) {
      port.send(numbered(64, 0, 0), numbered(2000, 0, 1), numbered(64, 0, 2));
      assertThat(serial(peer.next().bytes())).isZero();
      assertThat(serial(peer.next().bytes())).isEqualTo(2);
      port.awaitCount(PortCounter.TX_ERRORS, 1);
    }
  }
}
