package dev.trieway.forwarder.loop;

import static dev.trieway.forwarder.Packets.bytes;
import static dev.trieway.forwarder.Packets.from;
import static dev.trieway.forwarder.Packets.ip;
import static dev.trieway.forwarder.Packets.slice;
import static dev.trieway.forwarder.Packets.u16;
import static dev.trieway.forwarder.TestRouter.PATIENCE;
import static dev.trieway.forwarder.TestRouter.PEER_MAC;
import static dev.trieway.forwarder.TestRouter.await;
import static dev.trieway.forwarder.TestRouter.inbound;
import static dev.trieway.forwarder.TestRouter.sent;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.entry;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.WorkerEvent;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.PortDriver.Feature;
import dev.trieway.forwarder.port.memory.MemoryPort;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class NeighborQueueTest extends LoopFixture {
  private final MemoryPort lan = router.port("lan", LinkType.ETHERNET, Feature.HOST);
  private final NextHopTable nextHops = router.dataplane.nextHops();

  NeighborQueueTest() {
    router.route(Action.forward(new Path("lan", null, 1)), "198.51.100.0/24", "2001:db8:c::/48");
  }

  private List<WorkerEvent> events() {
    List<WorkerEvent> events = new ArrayList<>();
    while (router.dataplane.pollEvents(events::add) > 0) {
      Thread.onSpinWait();
    }
    return events;
  }

  @ParameterizedTest
  @EnumSource
  void packetsWaitForTheirNeighbourAndGoFirstAndInOrder(Net net) {
    byte[][] packets =
        IntStream.range(0, 4)
            .mapToObj(i -> net.to(net.other).udp(1, 2, i).build())
            .toArray(byte[][]::new);
    fromWest(packets[0], packets[1], packets[2]);
    assertThat(router.dataplane.counters().waiting()).isEqualTo(3);
    assertThat(events())
        .containsOnly(new WorkerEvent.UnresolvedNeighbor("lan", Address.parse(net.other)));

    nextHops.setNeighbor("lan", Address.parse(net.other), PEER_MAC);
    fromWest(packets[3]);

    assertThat(sent(lan))
        .containsExactlyElementsOf(Stream.of(packets).map(LoopFixture::forwarded).toList());
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aRouteAndItsGatewayMayComeInEitherOrder(boolean routeFirst) throws InterruptedException {
    Address gateway = Address.parse("198.51.100.1");
    byte[] packet = Net.IPV4.eastward().build();
    if (!routeFirst) {
      nextHops.setNeighbor("lan", gateway, PEER_MAC);
    }
    router.route(Action.forward(Path.via("lan", gateway)), Net.IPV4.east);
    fromWest(packet);
    if (routeFirst) {
      nextHops.setNeighbor("lan", gateway, PEER_MAC);
    }
    assertThat(lan.poll(PATIENCE).bytes()).isEqualTo(forwarded(packet));
  }

  @Test
  void anUnmarkedChecksumThatWaitsIsFinishedAndCountedOnce() throws InterruptedException {
    MemoryPort xdp = router.port("xdp", LinkType.ETHERNET, Feature.UNMARKED_CHECKSUMS);
    xdp.inject(inbound(Net.IPV4.to(Net.IPV4.other).buildUnfinished()));
    nextHops.setNeighbor("lan", Address.parse(Net.IPV4.other), PEER_MAC);

    assertThat(lan.poll(PATIENCE).bytes())
        .isEqualTo(forwarded(Net.IPV4.to(Net.IPV4.other).build()));
    assertThat(router.dataplane.counters().total().get(PortCounter.RX_UNFINISHED_CHECKSUMS))
        .isOne();
  }

  @Test
  void anErrorWaitsForItsOwnNeighbour() throws InterruptedException {
    lan.inject(inbound(ip(Net.IPV4.other, Net.IPV4.east).ttl(1).build()));
    nextHops.setNeighbor("lan", Address.parse(Net.IPV4.other), PEER_MAC);
    byte[] error = from(lan.poll(PATIENCE).bytes(), 14);
    assertThat(slice(error, 8, 2)).isEqualTo(bytes(64, 1));
    assertThat(router.dataplane.counters().sent()).isZero();
  }

  @Test
  void theQueueIsBoundedAndASilentNeighbourIsReported() throws InterruptedException {
    byte[][] toOne = new byte[NeighborQueue.PER_NEIGHBOR + 1][];
    Arrays.fill(toOne, Net.IPV4.to(Net.IPV4.other).build());
    byte[][] scan =
        IntStream.range(0, 300)
            .mapToObj(i -> Net.IPV6.to("2001:db8:c::" + i).build())
            .toArray(byte[][]::new);
    fromWest(Stream.concat(Stream.of(toOne), Stream.of(scan)).toArray(byte[][]::new));
    // One route fails over meanwhile. Its packet must not trail the flow's newer ones by seconds.
    router.route("east", "2001:db8:c::");

    assertThat(u16(west.poll(PATIENCE).bytes(), 34)).as("host unreachable").isEqualTo(0x0301);
    await("the queue to empty", () -> router.dataplane.counters().waiting() == 0);
    assertThat(router.drops())
        .containsOnly(
            entry(DropReason.NO_NEIGHBOR, NeighborQueue.CAPACITY),
            entry(
                DropReason.NEIGHBOR_QUEUE_FULL,
                toOne.length + scan.length - NeighborQueue.CAPACITY));
  }

  @Test
  void removingAPortDropsWhatCameFromIt() {
    fromWest(Net.IPV4.to(Net.IPV4.other).build());
    router.dataplane.removePort(router.dataplane.port("west"));
    assertThat(router.drops()).containsOnly(entry(DropReason.PORT_DOWN, 1));
  }
}
