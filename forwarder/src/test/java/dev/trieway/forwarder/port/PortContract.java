package dev.trieway.forwarder.port;

import static dev.trieway.forwarder.Packets.ip;
import static dev.trieway.forwarder.Packets.oneHopLater;
import static dev.trieway.forwarder.TestRouter.PATIENCE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.forwarder.Packets;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.observe.Counters;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.port.memory.MemoryPort;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/**
 * What every kind of port must do, in a dataplane of two workers with a memory port on its other
 * side. The link must be silent but for the test's frames, and carry an MTU of 1500.
 */
public abstract class PortContract {
  /** Adds a driver to the dataplane, with the MAC address {@link TestRouter#MAC}. */
  public interface Socket {
    Port plug(PortDriver driver) throws Exception;
  }

  /** The far end of the port under test. Its MAC address is {@link TestRouter#PEER_MAC}. */
  public interface Peer {
    /** Sends frames to the port in order: 65 at most, all of which have arrived before the next. */
    void send(List<byte[]> frames) throws Exception;

    /** The next frame from the port, or null if none comes in time. */
    byte[] receive(Duration timeout) throws Exception;

    /** Called after the port has been removed. */
    void close() throws Exception;
  }

  /** Makes a port, plugs it in, and returns its peer once frames can pass both ways. */
  protected abstract Peer connect(Socket socket) throws Exception;

  private static final String[] OUTSIDE = {"198.18.1.1", "2001:2:0:1::1"};
  private static final String[] INSIDE = {"198.18.2.1", "2001:2:0:2::1"};

  private final TestRouter router = new TestRouter(TestRouter.settings(2, 1000));
  private final MemoryPort inside = router.port("inside", LinkType.IP);
  private Port port;
  private Peer peer;

  @BeforeEach
  void plugIn() throws Exception {
    router.dataplane.nextHops().setNeighbor("tested", TestRouter.GATEWAY, TestRouter.PEER_MAC);
    router.route("tested", OUTSIDE);
    router.route("inside", INSIDE);
    peer = connect(this::plug);
    TestRouter.await("carrier", () -> port.isUp());
  }

  /** A driver takes the place of the one before it. */
  private Port plug(PortDriver driver) throws Exception {
    if (port != null) {
      router.dataplane.removePort(port);
    }
    port = router.dataplane.addPort("tested", TestRouter.SETTINGS, driver);
    return port;
  }

  @AfterEach
  void unplug() throws Exception {
    try {
      router.close();
    } finally {
      if (peer != null) {
        peer.close();
      }
    }
  }

  @Test
  void carriesPacketsOfEverySizeAndBothFamiliesUnharmed() throws Exception {
    int[] sizes = {48, 49, 50, 63, 64, 65, 577, 1280, 1499, 1500, 48};
    for (int family = 0; family < 2; family++) {
      int f = family;
      expectIn(packets(sizes.length, i -> sized(OUTSIDE[f], INSIDE[f], sizes[i])));
      expectOut(1, packets(sizes.length, i -> sized(INSIDE[f], OUTSIDE[f], sizes[i])));
    }
    Counters counters = router.dataplane.counters();
    assertThat(counters.received()).isEqualTo(4L * sizes.length);
    assertThat(counters.sent()).isEqualTo(4L * sizes.length);
  }

  @Test
  void keepsAFlowInOrderInBatchesOfAnySizeAndFromEitherWorker() throws Exception {
    for (int count : new int[] {1, 63, 64, 65}) {
      expectIn(packets(count, i -> numbered(OUTSIDE[0], INSIDE[0], i)));
      expectOut(0, packets(count, i -> numbered(INSIDE[1], OUTSIDE[1], i)));
      expectOut(1, packets(count, i -> numbered(INSIDE[0], OUTSIDE[0], i)));
    }
  }

  @Test
  void turnsPacketsAroundLongAfterItsRingsHaveWrapped() throws Exception {
    for (int round = 0; round < 160; round++) {
      int first = 64 * round;
      List<byte[]> packets = packets(64, i -> numbered(INSIDE[0], OUTSIDE[0], first + i));
      peer.send(packets.stream().map(this::inbound).toList());
      expectAtPeer(packets);
    }
    assertThat(router.drops()).isEmpty();
  }

  @Test
  void countsABadPacketAndGoesOn() throws Exception {
    byte[] good = sized(OUTSIDE[0], INSIDE[0], 200);
    peer.send(List.of(inbound(Arrays.copyOf(good, 100)), inbound(good)));
    assertThat(inside.poll(PATIENCE).bytes()).isEqualTo(oneHopLater(good));
    TestRouter.await("the drop", () -> router.drops().containsKey(DropReason.TRUNCATED));
  }

  @Test
  void neverBlocksOnAPeerThatDoesNotRead() {
    byte[][] burst = packets(100, _ -> sized(INSIDE[0], OUTSIDE[0], 1400)).toArray(byte[][]::new);
    for (int round = 0; round < 100; round++) {
      inside.inject(burst);
    }
    Counters counters = router.dataplane.counters();
    assertThat(counters.sent() + counters.total().get(DropReason.TX_FULL)).isEqualTo(10_000);
  }

  @Test
  void dropsForARemovedPort() {
    router.dataplane.removePort(port);
    inside.inject(sized(INSIDE[0], OUTSIDE[0], 100));
    assertThat(router.drops()).containsOnlyKeys(DropReason.PORT_DOWN);
  }

  private void expectIn(List<byte[]> packets) throws Exception {
    peer.send(packets.stream().map(this::inbound).toList());
    for (byte[] packet : packets) {
      MemoryPort.Frame frame = inside.poll(PATIENCE);
      assertThat(frame).as("a packet; drops are %s", router.drops()).isNotNull();
      assertThat(frame.bytes()).isEqualTo(oneHopLater(packet));
    }
  }

  private void expectOut(int worker, List<byte[]> packets) throws Exception {
    inside.inject(worker, packets.stream().map(MemoryPort.Frame::new).toList());
    expectAtPeer(packets);
  }

  private void expectAtPeer(List<byte[]> packets) throws Exception {
    for (byte[] packet : packets) {
      byte[] later = oneHopLater(packet);
      assertThat(peer.receive(PATIENCE)).isEqualTo(isBare() ? later : TestRouter.outbound(later));
    }
  }

  private boolean isBare() {
    return port.driver().linkType() == LinkType.IP;
  }

  private byte[] inbound(byte[] packet) {
    return isBare() ? packet : TestRouter.inbound(packet);
  }

  private static List<byte[]> packets(int count, IntFunction<byte[]> maker) {
    return new ArrayList<>(IntStream.range(0, count).mapToObj(maker).toList());
  }

  private static byte[] sized(String source, String destination, int length) {
    int headers = source.contains(":") ? 48 : 28;
    return ip(source, destination).udp(1, 2, length - headers).build();
  }

  private static byte[] numbered(String source, String destination, int number) {
    byte[] payload = Packets.concat(Packets.bytes(number >> 8, number), new byte[20]);
    return ip(source, destination).udp(1, 2, payload).build();
  }
}
