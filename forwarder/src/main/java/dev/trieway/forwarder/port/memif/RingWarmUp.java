package dev.trieway.forwarder.port.memif;

import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.EventFd;
import dev.trieway.forwarder.linux.MemoryFile;
import dev.trieway.forwarder.port.PacketBatch;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.util.SplittableRandom;

/**
 * Has HotSpot compile the sender and the receiver before a peer's frames arrive. Both roles, full
 * rings, chains and interrupts are in the mix, so that none of them throws the code away later.
 */
final class RingWarmUp {
  private static final int ROUNDS = 6_000;
  private static final int SLOTS = 128;
  private static final int[] LENGTHS = {60, 64, 64, 64, 64, 64, 128, 594, 1514};
  private static final int CHAINED_LENGTH = 3000;

  private static boolean done;

  private RingWarmUp() {}

  static synchronized void once() throws IOException {
    if (done) {
      return;
    }
    done = true;
    long share = MemifClient.bytesForRing(SLOTS);
    try (Arena arena = Arena.ofConfined();
        Descriptor file = MemoryFile.create("trieway-warm-up", 2 * share);
        EventFd doorbell = EventFd.create();
        Regions regions = new Regions()) {
      regions.add(0, file, 2 * share);
      MemifSender[] senders = new MemifSender[2];
      MemifReceiver[] receivers = new MemifReceiver[2];
      for (int i = 0; i < 2; i++) {
        MemifRing ring = new MemifRing(regions.address(0) + i * share, SLOTS, i == 0, doorbell);
        MemifClient.format(ring, i * share);
        senders[i] = new MemifSender(ring, regions);
        receivers[i] = new MemifReceiver(ring, regions);
      }
      rehearse(senders, receivers, arena.allocate(CHAINED_LENGTH).address());
    }
  }

  private static void rehearse(MemifSender[] senders, MemifReceiver[] receivers, long frame) {
    SplittableRandom random = new SplittableRandom(1);
    PacketBatch[] samples = new PacketBatch[32];
    for (int i = 0; i < samples.length; i++) {
      samples[i] = new PacketBatch();
      for (int size = 1 + random.nextInt(PacketBatch.CAPACITY); size > 0; size--) {
        int length = LENGTHS[random.nextInt(LENGTHS.length)];
        samples[i].add(frame, random.nextInt(200) == 0 ? CHAINED_LENGTH : length);
      }
    }
    PacketBatch received = new PacketBatch();
    for (int round = 0; round < ROUNDS; round++) {
      MemifReceiver receiver = receivers[round & 1];
      senders[round & 1].send(samples[random.nextInt(samples.length)]);
      receiver.wantInterrupts(random.nextInt(16) == 0);
      for (int reads = random.nextInt(3); reads > 0; reads--) {
        received.clear();
        receiver.receive(received);
        receiver.release();
      }
    }
  }
}
