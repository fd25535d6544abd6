package dev.trieway.forwarder.port;

import static dev.trieway.forwarder.port.WireFrames.numbered;
import static dev.trieway.forwarder.port.WireFrames.serial;
import static dev.trieway.forwarder.port.WireFrames.series;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import dev.trieway.forwarder.lab.Deadline;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;

/** What holds for both kinds of port on a Linux interface. */
public abstract class InterfacePortTests {
  protected abstract PortDriver driver(String interfaceName);

  @Test
  void carriesFramesUpToJumboSizeInOrderAndDoesNotHearItself() throws Exception {
    int[] lengths = {60, 1514, 9014, 64, 1792, 1793, 2048, 2049, 4096, 9014, 61};
    try (Veth veth = new Veth("mtu 9000");
        Probe port = veth.probe(driver("eth0"), 1);
        Probe peer = veth.peer()) {
      byte[][] frames = new byte[lengths.length][];
      for (int i = 0; i < frames.length; i++) {
        frames[i] = numbered(lengths[i], 0, i);
      }
      port.send(frames);
      for (byte[] frame : frames) {
        assertThat(peer.next().bytes()).isEqualTo(frame);
      }
      frames[0] = numbered(60, 0, -1);
      peer.send(frames);
      for (byte[] frame : frames) {
        assertThat(port.next().bytes()).isEqualTo(frame);
      }
    }
  }

  @Test
  void goesRoundItsRingsAndCountsWhatAFullOneDrops() throws Exception {
    try (Veth veth = new Veth();
        Probe port = veth.probe(driver("eth0"), 1);
        Probe peer = veth.peer()) {
      byte[][] batch = series(64, 64);
      for (int round = 0; round < 100; round++) {
        port.send(batch);
        peer.send(batch);
        for (int i = 0; i < batch.length; i++) {
          assertThat(serial(port.next().bytes())).isEqualTo(i);
          assertThat(serial(peer.next().bytes())).isEqualTo(i);
        }
      }
      assertThat(port.count(PortCounter.RX_MISSED)).isZero();

      port.whileStalled(() -> {
        for (int round = 0; round < 100; round++) {
          peer.send(batch);
        }
      });
      Deadline deadline = Deadline.after(Probe.PATIENCE);
      while (port.waiting() + port.count(PortCounter.RX_MISSED) + peer.count(PortCounter.TX_ERRORS)
          != 6400) {
        deadline.pause(port.waiting() + " frames, missed " + port.count(PortCounter.RX_MISSED));
      }
      assertThat(port.count(PortCounter.RX_MISSED)).isPositive();
    }
  }

  @Test
  void spreadsFlowsOverWorkersAndSendsFromEach() throws Exception {
    try (Veth veth = new Veth("numrxqueues 2 numtxqueues 2");
        Probe port = veth.probe(driver("eth0"), 3);
        Probe peer = veth.peer()) {
      for (int worker = 0; worker < 3; worker++) {
        assertThat(port.offer(worker, Offload.NONE, numbered(64, 99, worker))).isOne();
        assertThat(serial(peer.next().bytes())).isEqualTo(worker);
      }
      Map<Integer, Integer> workerOfFlow = new HashMap<>();
      for (int i = 0; i < 256; i++) {
        peer.send(numbered(64, i % 64, i));
        Probe.Received frame = port.next();
        assertThat(serial(frame.bytes())).isEqualTo(i);
        assertThat(workerOfFlow.merge(i % 64, frame.worker(), (first, _) -> first))
            .isEqualTo(frame.worker());
      }
      assertThat(Set.copyOf(workerOfFlow.values())).hasSizeGreaterThan(1);
    }
  }

  @Test
  void outlastsItsLinkAndThenMakesWayForANewInterface() throws Exception {
    try (Veth veth = new Veth()) {
      try (Probe port = veth.probe(driver("eth0"), 1);
          Probe peer = veth.peer()) {
        veth.near.ip("link set eth0 down");
        port.offer(0, Offload.NONE, numbered(64, 0, 0));
        veth.near.ip("link set eth0 up");
        veth.near.awaitUp("eth0");
        veth.far.awaitUp("eth0");
        exchange(port, peer.keeping(frame -> serial(frame) != 0));

        veth.near.ip("link del eth0");
        port.offer(0, Offload.NONE, numbered(64, 0, 0));
        port.awaitAsleep();
      }
      veth.lab.link(veth.near, "eth0", veth.far, "eth0");
      try (Probe port = veth.probe(driver("eth0"), 1);
          Probe peer = veth.peer()) {
        exchange(port, peer);
      }
    }
  }

  @Test
  void namesAnInterfaceThatItCannotUse() throws Exception {
    try (Veth veth = new Veth()) {
      assertThatIOException()
          .isThrownBy(() -> veth.probe(driver("eth7"), 1))
          .withMessageContaining("there is no interface eth7");
      assertThatIOException()
          .isThrownBy(() -> veth.probe(driver("lo"), 1))
          .withMessageContaining("lo is not an Ethernet interface");
    }
  }

  protected static void exchange(Probe port, Probe peer) throws InterruptedException {
    peer.send(numbered(64, 0, 1));
    assertThat(serial(port.next().bytes())).isEqualTo(1);
    port.send(numbered(64, 0, 2));
    assertThat(serial(peer.next().bytes())).isEqualTo(2);
  }
}
