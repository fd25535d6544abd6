package dev.trieway.forwarder.kernel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.Packets;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.observe.Tap;
import dev.trieway.forwarder.policy.Match;
import dev.trieway.forwarder.policy.RuleField;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.MemoryArea;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.PortTable;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Programs change behind the stub, and nothing urgent waits for that. */
@Tag("slow")
class ProgramLoaderTest {
  private static final byte[] FRAME =
      TestRouter.inbound(Packets.ip("192.0.2.9", "203.0.113.9").udp(1, 22, 100).build());

  private final TestRouter router = new TestRouter();
  private final Dataplane dataplane = router.dataplane;

  @BeforeEach
  void start() {
    HookedPort.startKernelPath(router);
    router.route("out", "203.0.113.0/24");
  }

  @AfterEach
  void close() {
    router.close();
  }

  @Test
  void portsThatShareAProgramKeepTheirOwnCounters() throws IOException {
    HookedPort.add(router, "out", 1);
    List<HookedPort> ports =
        List.of(HookedPort.add(router, "a", 0), HookedPort.add(router, "b", 0));
    for (int port : new int[] {0, 1, 1}) {
      assertThat(ports.get(port).tryOut(FRAME).verdict()).isEqualTo(Xdp.REDIRECT);
    }
    assertThat(Stream.of("a", "b"))
        .map(name -> dataplane.counters().ports().get(name).get(PortCounter.RX_PACKETS))
        .containsExactly(1L, 2L);
  }

  @Test
  void whatLingersStillFiltersWhenItsSlotIsEmptyAndATraceLeavesItAlone() throws IOException {
    HookedPort.add(router, "out", 1);
    HookedPort in = HookedPort.addLingering(router, "in");
    Match toSsh = Match.ANY.with(RuleField.DESTINATION_PORT, 22, 22);
    dataplane.policy().set(Rules.only("in", Rules.drop(toSsh)));
    int attaches = in.reattached;
    try (Tap _ = dataplane.tap(PacketFilter.ALL, 10, Tap.UNSAMPLED)) {
      assertThat(in.reattached).isEqualTo(attaches);
      in.slot().close();
      assertThat(in.tryOut(FRAME).verdict()).isEqualTo(Xdp.DROP);
      assertThat(in.tryOut(Packets.with(FRAME, 14 + 20 + 3, 23)).verdict()).isEqualTo(Xdp.REDIRECT);
    }
  }

  /** The loader is held up in the port's monitor, while a table waits for it to move. */
  @Test
  void aFailoverTheLeaseAndAPortsSettingsDoNotWaitForATableToMove() throws Exception {
    HookedPort.add(router, "out", 1);
    HookedPort in = HookedPort.addLingering(router, "in");
    NextHopTable nextHops = dataplane.nextHops();
    MemoryArea before = nextHops.areas().lists();
    CompletableFuture<Void> growth;
    synchronized (in) {
      growth =
          CompletableFuture.runAsync(
              () -> IntStream.range(0, 9000).forEach(_ -> nextHops.add(Action.Terminal.LOCAL)));
      TestRouter.await("the move", () -> nextHops.areas().lists() != before);
      CompletableFuture.runAsync(
              () -> {
                nextHops.setLease(Long.MAX_VALUE - 1);
                router.update("out", settings -> settings.withMtu(1400));
                nextHops.setDead("out", true);
              },
              task -> Thread.ofPlatform().start(task))
          .get(TestRouter.PATIENCE.toSeconds(), TimeUnit.SECONDS);
      assertThat(in.tryOut(FRAME).verdict()).isEqualTo(Xdp.PASS);
      assertThat(growth).isNotDone();
    }
    growth.get();
    assertThat(in.tryOut(FRAME).verdict()).isEqualTo(Xdp.PASS);
    nextHops.setDead("out", false);
    assertThat(in.tryOut(FRAME).verdict()).isEqualTo(Xdp.REDIRECT);
  }

  @Test
  void whatAFullRingMissesIsCounted() throws IOException {
    HookedPort.add(router, "out", 1);
    HookedPort in = HookedPort.add(router, "in", 0);
    byte[] large =
        TestRouter.inbound(Packets.ip("192.0.2.9", "203.0.113.9").udp(1, 2, 1400).build());
    PortTable ports = dataplane.nextHops().ports();
    try (Tap tap = dataplane.tap(PacketFilter.ALL, Long.MAX_VALUE, Tap.UNSAMPLED)) {
      // The reader stops at the kernel path's monitor.
      synchronized (dataplane.kernelPath()) {
        for (int i = 0; i < 100_000 && ports.total(PortTable.MISSED_COPIES) == 0; i++) {
          assertThat(in.tryOut(large).verdict()).isEqualTo(Xdp.REDIRECT);
        }
      }
      assertThat(ports.total(PortTable.MISSED_COPIES)).isPositive();
      TestRouter.await("the tap's count", () -> tap.missed() > 0);
    }
  }
}
