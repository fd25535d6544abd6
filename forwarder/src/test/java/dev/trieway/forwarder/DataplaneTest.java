package dev.trieway.forwarder;

import static dev.trieway.forwarder.Packets.ip;
import static dev.trieway.forwarder.TestRouter.GATEWAY;
import static dev.trieway.forwarder.TestRouter.PATIENCE;
import static dev.trieway.forwarder.TestRouter.PEER_MAC;
import static dev.trieway.forwarder.TestRouter.SETTINGS;
import static dev.trieway.forwarder.TestRouter.await;
import static dev.trieway.forwarder.TestRouter.inbound;
import static dev.trieway.forwarder.TestRouter.sent;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import com.sun.management.ThreadMXBean;
import dev.trieway.forwarder.linux.Cpus;
import dev.trieway.forwarder.linux.Mapping;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.memory.MemoryPort;
import dev.trieway.forwarder.port.memory.MemoryPort.Frame;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.Path;
import dev.trieway.forwarder.warmup.WarmUp;
import java.io.File;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class DataplaneTest {
  private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();

  /** A port that takes every frame, and lets the test run code on its first worker. */
  private static class BarePort implements PortDriver, PortQueue {
    QueueContext context;
    int closes;

    @Override
    public String type() {
      return "bare";
    }

    @Override
    public LinkType linkType() {
      return LinkType.ETHERNET;
    }

    @Override
    public PortQueue open(QueueContext opened) throws IOException {
      context = context == null ? opened : context;
      return this;
    }

    @Override
    public int send(PacketBatch batch) {
      return batch.size();
    }

    @Override
    public void close() {
      closes++;
    }

    <T> T onWorker(Callable<T> task) throws Exception {
      return context.eventLoop().submit(task).get();
    }
  }

  @Test
  void aCpuIsSpareIfNoWorkerNeedsIt() {
    assertThat(TestRouter.settings(1, 1000).leavesSpareCpu(List.of(0))).isFalse();
    assertThat(TestRouter.settings(1, 1000).leavesSpareCpu(List.of(0, 1))).isTrue();
    DataplaneSettings pinned = new DataplaneSettings(2, List.of(2, 3), false, 0);
    assertThat(pinned.leavesSpareCpu(List.of(2, 3))).isFalse();
    assertThat(pinned.leavesSpareCpu(List.of(0))).as("workers on isolated CPUs").isTrue();
  }

  @Test
  void warmingUpTouchesNoPortAndNoCounter() {
    try (TestRouter router = new TestRouter()) {
      MemoryPort port = router.port("ring", LinkType.ETHERNET);
      router.route("ring", "0.0.0.0/0", "::/0");
      WarmUp.finish(() -> false);
      assertThat(port.poll()).isNull();
      assertThat(router.dataplane.counters().received()).isZero();
      assertThat(router.dataplane.counters().nextHops()).allMatch(hop -> hop.packets() == 0);
    }
  }

  @Test
  void forwardingAllocatesNothing() throws Exception {
    try (TestRouter router = new TestRouter();
        Mapping memory = Mapping.anonymous(1 << 16)) {
      BarePort port = new BarePort();
      router.dataplane.addPort("bare", SETTINGS, port);
      router.dataplane.nextHops().setNeighbor("bare", GATEWAY, PEER_MAC);
      router.addresses("bare", "198.18.0.1/24");
      router.route(Action.forward(Path.via("bare", GATEWAY), Path.via("bare", GATEWAY)), "::/0");
      router.route("bare", "203.0.113.0/24");
      byte[][] frames = {
        inbound(ip("198.18.0.2", "203.0.113.9").build()),
        inbound(ip("198.18.0.2", "203.0.113.9").udp(1, 2, 2000).build()),
        inbound(ip("198.18.0.2", "203.0.113.9").ttl(1).build()),
        inbound(ip("198.18.0.2", "192.0.2.1").build()),
        inbound(ip("2001:2::2", "2001:db8::1").build())
      };
      PacketBatch batch = new PacketBatch();
      Callable<Long> allocated =
          () -> {
            long before = THREADS.getCurrentThreadAllocatedBytes();
            for (int round = 0; round < 20_000; round++) {
              for (int i = 0; i < frames.length; i++) {
                Mem.putBytes(memory.address() + 4096L * i, frames[i]);
                batch.add(memory.address() + 4096L * i, frames[i].length);
              }
              port.context.forward(batch);
            }
            return THREADS.getCurrentThreadAllocatedBytes() - before;
          };
      port.onWorker(allocated);
      // The JVM itself may allocate a little when it links or compiles a method.
      assertThat(port.onWorker(allocated)).as("bytes for 100,000 packets").isLessThan(10_000);
      assertThat(router.dataplane.counters().sent()).isEqualTo(120_000);
    }
  }

  @Test
  void anIdleWorkerSleepsUnlessToldToPoll() throws Exception {
    for (boolean busyPoll : new boolean[] {false, true}) {
      try (TestRouter router = new TestRouter(new DataplaneSettings(1, List.of(), busyPoll, 0))) {
        CompletableFuture<Void> slept = new CompletableFuture<>();
        AtomicLong polls = new AtomicLong();
        router.dataplane.addPort(
            "bare",
            SETTINGS,
            new BarePort() {
              @Override
              public int poll() {
                polls.incrementAndGet();
                return 0;
              }

              @Override
              public long beforeSleep() {
                slept.complete(null);
                return Long.MAX_VALUE;
              }
            });
        await("sleep or polls", () -> slept.isDone() || polls.get() > 10_000);
        assertThat(slept.isDone()).isEqualTo(!busyPoll);
      }
    }
  }

  @Test
  void pinsItsWorkersOrSaysWhyNot() throws Exception {
    List<Integer> last = List.of(Cpus.allowed().getLast());
    try (TestRouter router = new TestRouter(new DataplaneSettings(1, last, false, 0))) {
      BarePort port = new BarePort();
      router.dataplane.addPort("bare", SETTINGS, port);
      assertThat(port.onWorker(Cpus::allowed)).isEqualTo(last);
    }
    assertThatIOException()
        .isThrownBy(() -> Dataplane.start(new DataplaneSettings(1, List.of(8000), false, 0)))
        .withMessageContaining("CPU 8000");
  }

  @Test
  void aPortThatFailsOnOneWorkerLeavesNothingBehind() {
    try (TestRouter router = new TestRouter(TestRouter.settings(2, 1000))) {
      BarePort port =
          new BarePort() {
            @Override
            public PortQueue open(QueueContext opened) throws IOException {
              if (opened.worker() == 1) {
                throw new IOException("no second queue");
              }
              return this;
            }
          };
      assertThatIOException()
          .isThrownBy(() -> router.dataplane.addPort("bare", SETTINGS, port))
          .withMessage("no second queue");
      assertThat(port.closes).as("the first queue and the driver").isEqualTo(2);
      assertThat(router.dataplane.counters().ports()).isEmpty();
      assertThat(router.dataplane.isResponsive(PATIENCE)).isTrue();
    }
  }

  @Test
  void aRemovedPortKeepsWhatTheKernelLastCounted() throws IOException {
    try (TestRouter router = new TestRouter()) {
      BarePort port =
          new BarePort() {
            @Override
            public void refreshCounters() {
              context.count(PortCounter.RX_MISSED, 7);
            }
          };
      router.dataplane.removePort(router.dataplane.addPort("bare", SETTINGS, port));
      assertThat(router.dataplane.counters().total().get(PortCounter.RX_MISSED)).isEqualTo(7);
    }
  }

  @Test
  void reportsTheCarrierOfPortsAndTheirSubPorts() {
    try (TestRouter router = new TestRouter()) {
      MemoryPort trunk = router.port("trunk", LinkType.ETHERNET);
      router.dataplane.addSubPort("vlan", SETTINGS, router.dataplane.port("trunk"), 5);
      List<WorkerEvent> events = new ArrayList<>();
      trunk.setCarrier(false);
      router.dataplane.pollEvents(events::add);
      assertThat(events)
          .containsExactly(
              new WorkerEvent.Carrier("trunk", false), new WorkerEvent.Carrier("vlan", false));

      router.dataplane.removePort(router.dataplane.port("trunk"));
      assertThat(router.dataplane.ports()).isEmpty();
    }
  }

  @Test
  void aPortLearnsWhenItsCarrierHasBeenHandled() throws IOException {
    try (TestRouter router = new TestRouter()) {
      BarePort port = new BarePort();
      router.dataplane.addPort("bare", SETTINGS, port);
      port.context.carrier(false);
      List<Boolean> handled = new ArrayList<>();
      router.dataplane.pollEvents(_ -> port.context.carrier(true));
      handled.add(port.context.isCarrierHandled());
      router.dataplane.pollEvents(_ -> handled.add(port.context.isCarrierHandled()));
      handled.add(port.context.isCarrierHandled());
      assertThat(handled)
          .as("before, in and after the handler")
          .containsExactly(false, false, true);
    }
  }

  @Test
  void noPacketTakesAReusedIdsNewMeaning() {
    try (TestRouter router = new TestRouter(TestRouter.settings(2, 1000))) {
      MemoryPort in = router.port("in", LinkType.IP);
      MemoryPort right = router.port("right", LinkType.IP);
      MemoryPort wrong = router.port("wrong", LinkType.IP);
      int id = router.route("right", "203.0.113.0/24");
      List<Frame> frames =
          Collections.nCopies(1000, new Frame(ip("198.18.0.2", "203.0.113.9").build()));
      CompletableFuture<Void> traffic =
          CompletableFuture.runAsync(() -> {
            for (int round = 0; round < 300; round++) {
              in.inject(round % 2, frames);
              assertThat(sent(right)).hasSameSizeAs(frames);
            }
          });
      while (!traffic.isDone()) {
        int old = id;
        id = router.route("right", "203.0.113.0/24");
        router.dataplane.nextHops().remove(old);
        router.dataplane.nextHops().remove(router.route("wrong"));
      }
      traffic.join();
      assertThat(wrong.poll()).isNull();
    }
  }

  @Test
  void theManualListsEveryDropReasonAndCounter() throws IOException {
    String manual =
        Files.readString(
            new File(System.getProperty("trieway.root"), "docs/forwarding.md").toPath());
    Stream.of(DropReason.values())
        .forEach(reason -> assertThat(manual).contains("| `" + reason.label() + "` |"));
    Stream.of(PortCounter.values())
        .forEach(counter -> assertThat(manual).contains("`" + counter.label() + "`"));
    Stream.of(LoopCounter.values())
        .forEach(counter -> assertThat(manual).contains("`" + counter.label() + "`"));
  }
}
