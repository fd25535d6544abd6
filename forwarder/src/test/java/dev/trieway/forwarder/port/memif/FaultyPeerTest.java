package dev.trieway.forwarder.port.memif;

import static dev.trieway.forwarder.port.WireFrames.numbered;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Doorbells;
import dev.trieway.forwarder.linux.EventFd;
import dev.trieway.forwarder.linux.MemoryFile;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.Probe;
import dev.trieway.forwarder.port.memif.MemifMessage.AddRegion;
import dev.trieway.forwarder.port.memif.MemifMessage.AddRing;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.file.Path;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A peer that breaks the protocol loses its frames or its connection, and nothing else happens. */
@Tag("slow")
class FaultyPeerTest {
  private static final int REGION_BYTES = 8192;

  private String socket;
  private Probe port;

  @BeforeEach
  void listen(@TempDir Path folder) throws IOException {
    socket = folder.resolve("memif.sock").toString();
    port = new Probe(new MemifPort(socket, 0, true, _ -> true, _ -> {}), 1);
  }

  @AfterEach
  void stop() {
    port.close();
  }

  @Test
  void badDescriptorsAreCountedAndTheNextFrameArrives() throws Exception {
    try (MemifConnection peer = connect()) {
      MemifRing ring = peer.rings(true).getFirst();
      Mem.putLong(ring.descriptor(0), MemifRing.word(0, 1, 64));
      Mem.putLong(ring.descriptor(1), MemifRing.word(0, 0xFFFF, 64));
      Mem.putLong(ring.descriptor(2), MemifRing.word(0, 0, -1));
      Mem.putLong(ring.descriptor(3), MemifRing.word(0, 0, PacketBatch.MAX_FRAME + 1));
      Mem.putInt(ring.descriptor(4) + MemifRing.OFFSET, -1);
      Mem.putLong(ring.descriptor(5), MemifRing.word(MemifRing.CHAINED, 0, 40_000));
      Mem.putLong(ring.descriptor(6), MemifRing.word(0, 0, 40_000));
      Mem.putLong(ring.descriptor(7), MemifRing.word(0, 0, 77));
      Mem.putLong(ring.descriptor(8), MemifRing.word(MemifRing.CHAINED, 0, 64));
      Mem.putU16Release(ring.senderIndex(), 9);
      ring.doorbell().signal();

      assertThat(port.next().bytes()).hasSize(77);
      port.awaitCount(PortCounter.RX_ERRORS, 7);
    }
  }

  @Test
  void anImpossibleIndexOrBufferEndsTheConnectionAndTheNextOneWorks() throws Exception {
    try (MemifConnection peer = connect()) {
      MemifRing ring = peer.rings(true).getFirst();
      Mem.putU16Release(ring.senderIndex(), ring.slots() + 1);
      ring.doorbell().signal();
      assertDisconnected(peer);
    }
    try (MemifConnection peer = connect()) {
      Mem.putInt(peer.rings(false).getFirst().descriptor(0) + MemifRing.OFFSET, -32);
      assertThat(port.offer(0, Offload.NONE, numbered(64, 0, 0))).isZero();
      assertDisconnected(peer);
    }
    try (MemifConnection peer = connect()) {
      port.send(numbered(64, 0, 0));
      assertThat(peer.receivers().getFirst().waiting()).isOne();
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aJammedDoorbellDoesNotKeepTheWorker(boolean peerHangsUp) throws Exception {
    try (MemifConnection peer = connect();
        EventFd doorbell = EventFd.copyOf(peer.rings(false).getFirst().doorbell())) {
      Doorbells.jam(doorbell);
      MemifReceiver receiver = peer.receivers().getFirst();
      receiver.wantInterrupts(true);
      CompletableFuture<Integer> sending =
          CompletableFuture.supplyAsync(() -> port.offer(0, Offload.NONE, numbered(64, 0, 0)));
      try {
        TestRouter.await("the frame", () -> receiver.waiting() > 0 || sending.isDone());
        if (peerHangsUp) {
          peer.close();
        } else {
          assertDisconnected(peer);
        }
        assertThat(sending).succeedsWithin(Probe.PATIENCE);
      } finally {
        doorbell.clearIfFull();
      }
    }
    port.awaitCarrier(false);
    try (MemifConnection peer = connect()) {
      port.send(numbered(64, 0, 0));
      assertThat(peer.receivers().getFirst().waiting()).isOne();
    }
  }

  @Test
  void sharedMemoryCannotBeShrunkOrOverstated() throws Exception {
    try (Descriptor file = MemoryFile.create("test", REGION_BYTES)) {
      AddRing ring = new AddRing(true, 0, 0, 0, 1, 0);
      assertRefused(file, REGION_BYTES + 1, ring, file, "of its full size");
      assertRefused(file, -1, null, file, "bad size");
      assertThatIOException().isThrownBy(() -> MemoryFile.resize(file, 0));
    }
    try (EventFd notMemory = EventFd.create()) {
      assertRefused(notMemory, REGION_BYTES, null, notMemory, "not a memfd");
    }
  }

  @Test
  void ringsAreChecked() throws Exception {
    try (Descriptor file = MemoryFile.create("test", REGION_BYTES);
        EventFd bell = EventFd.create()) {
      assertRefused(file, REGION_BYTES, new AddRing(true, 0, 0, 0, 9, 0), bell, "outside");
      assertRefused(file, REGION_BYTES, new AddRing(true, 0, 1, 0, 1, 0), bell, "outside");
      assertRefused(file, REGION_BYTES, new AddRing(true, 0, 0, -8, 1, 0), bell, "outside");
      assertRefused(file, REGION_BYTES, new AddRing(true, 0, 0, 63, 1, 0), bell, "aligned");
      assertRefused(file, REGION_BYTES, new AddRing(true, 0, 0, 0, 32, 0), bell, "too large");
      assertRefused(file, REGION_BYTES, new AddRing(true, 1, 0, 0, 1, 0), bell, "out of order");
      assertRefused(file, REGION_BYTES, new AddRing(true, 0, 0, 0, 1, 0), file, "not an eventfd");
      assertRefused(file, REGION_BYTES, new AddRing(true, 0, 0, 0, 1, 0), bell, "cookie");
    }
  }

  @Test
  void buffersInMemoryThatIsMissingFailTheirFramesAndRaiseNoSignal() throws Exception {
    try (Arena arena = Arena.ofConfined();
        Descriptor rings = MemoryFile.create("rings", REGION_BYTES);
        Descriptor buffers = MemoryFile.create("buffers", 1 << 16);
        EventFd bell = EventFd.create();
        Regions regions = new Regions()) {
      regions.add(0, rings, REGION_BYTES);
      regions.add(1, buffers, 1 << 17);
      MemifRing ring = new MemifRing(regions.address(0), 2, true, bell);
      for (int slot = 0; slot < 2; slot++) {
        Mem.putLong(ring.descriptor(slot), MemifRing.word(0, 1, 64));
        Mem.putInt(ring.descriptor(slot) + MemifRing.OFFSET, slot << 16);
      }
      MemifReceiver receiver = new MemifReceiver(ring, regions);
      MemifSender sender = new MemifSender(ring, regions);
      byte[] frame = numbered(64, 0, 0);
      assertThat(sender.send(Probe.batchOf(arena, 0, frame, frame))).isOne();
      assertThat(sender.isCorrupt()).isTrue();

      Mem.putU16(ring.senderIndex(), 2);
      PacketBatch batch = new PacketBatch();
      receiver.receive(batch);
      assertThat(batch.size()).isOne();
      assertThat(Mem.getBytes(batch.address(0), batch.length(0))).isEqualTo(frame);
      assertThat(receiver.takeErrors()).isOne();
    }
  }

  /** The mapping is longer than the region, so a write past the region's end would show there. */
  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void randomRingsNeverLeadOutsideTheRegion(boolean toServer) throws Exception {
    long seed = 20_260_101;
    System.out.println("seed " + seed);
    SplittableRandom random = new SplittableRandom(seed);
    int size = 6000;
    try (Arena arena = Arena.ofConfined();
        Descriptor file = MemoryFile.create("test", REGION_BYTES);
        EventFd bell = EventFd.create();
        Regions regions = new Regions()) {
      regions.add(0, file, size);
      long start = regions.address(0);
      MemifRing ring = new MemifRing(start, 16, toServer, bell);
      MemifReceiver receiver = new MemifReceiver(ring, regions);
      MemifSender sender = new MemifSender(ring, regions);
      PacketBatch out =
          Probe.batchOf(arena, 0, numbered(64, 0, 0), numbered(3000, 0, 1), numbered(50, 0, 2));
      PacketBatch in = new PacketBatch();
      int received = 0;
      int sent = 0;
      int taken = 0;
      int put = 0;
      for (int round = 0; round < 50_000; round++) {
        scramble(ring, size, random);
        Mem.putU16(ring.senderIndex(), taken + random.nextInt(20));
        Mem.putU16(ring.receiverIndex(), taken + (toServer ? 0 : ring.slots()));
        in.clear();
        receiver.receive(in);
        for (int i = 0; i < in.size(); i++) {
          long offset = in.address(i) - start;
          boolean gathered = offset < 0 || offset > REGION_BYTES;
          assertThat(gathered || offset + in.length(i) <= size).as("round " + round).isTrue();
          Mem.getBytes(in.address(i), in.length(i));
        }
        receiver.release();
        received += in.size();
        taken = Mem.getU16(ring.receiverIndex()) - (toServer ? 0 : ring.slots());

        Mem.putU16(ring.senderIndex(), put);
        Mem.putU16(ring.receiverIndex(), put + random.nextInt(20) - (toServer ? ring.slots() : 0));
        sent += sender.send(out);
        put = Mem.getU16(ring.senderIndex());
      }
      assertThat(Math.min(received, sent)).isGreaterThan(10_000);
      assertThat(Mem.getBytes(start + size, REGION_BYTES - size)).containsOnly(0);
    }
  }

  private static void scramble(MemifRing ring, int size, SplittableRandom random) {
    for (int slot = 0; slot < ring.slots(); slot++) {
      boolean wild = random.nextInt(8) == 0;
      long word = MemifRing.word(random.nextInt(4) / 3, 0, random.nextInt(2500));
      Mem.putLong(ring.descriptor(slot), wild ? random.nextLong() : word);
      // Past the header, so that the test's own indexes stay as it set them.
      int offset = random.nextInt(16) == 0 ? random.nextInt() : random.nextInt(128, size + 100);
      Mem.putInt(ring.descriptor(slot) + MemifRing.OFFSET, offset);
    }
  }

  private MemifConnection connect() throws Exception {
    MemifConnection peer = new MemifClient(socket, 0, 1, _ -> true).connect(Probe.PATIENCE);
    port.awaitCarrier(true);
    return peer;
  }

  private static void assertDisconnected(MemifConnection peer) throws IOException {
    try (EventFd never = EventFd.create()) {
      assertThatIOException()
          .isThrownBy(() -> peer.watch(Probe.PATIENCE, never))
          .withMessageContaining("corrupted ring 0");
    }
  }

  private void assertRefused(
      Descriptor file, long bytes, AddRing ring, Descriptor doorbell, String reason)
      throws IOException {
    Socket raw = Socket.open(Socket.AF_UNIX, Socket.SOCK_SEQPACKET, 0);
    raw.connect(SocketAddress.unix(socket));
    try (ControlSocket control = new ControlSocket(raw)) {
      control.expect(MemifMessage.Hello.class);
      control.send(new MemifMessage.Init(MemifMessage.VERSION, 0, MemifMessage.MODE_ETHERNET));
      control.expect(MemifMessage.Ack.class);
      assertThatIOException()
          .isThrownBy(() -> {
            control.send(new AddRegion(0, bytes), file);
            control.expect(MemifMessage.Ack.class);
            control.send(ring, doorbell);
            control.expect(MemifMessage.Ack.class);
            control.send(new MemifMessage.Connect());
            control.expect(MemifMessage.Connected.class);
          })
          .withMessageContaining(reason);
    }
  }
}
