package dev.trieway.forwarder.port.packet;

import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.raw.FrameSocket;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicLong;
import org.agrona.CloseHelper;

/** One worker's two sockets on an interface: one with a receive ring, and one for sending. */
final class PacketSocket implements FrameSocket, AutoCloseable {
  private final Socket socket;
  private final PacketRing ring;
  private final PacketSender sender;
  private final int[] statistics = new int[2];

  // Reading the kernel's statistics clears them. Both the worker and isStuck read them, so the
  // totals are kept here.
  private final AtomicLong taken = new AtomicLong();
  private final AtomicLong dropped = new AtomicLong();
  private final RingWatch watch = new RingWatch();
  private long droppedAndCounted;

  PacketSocket(Socket socket, PacketRing ring, PacketSender sender) {
    this.socket = socket;
    this.ring = ring;
    this.sender = sender;
  }

  @Override
  public Descriptor descriptor() {
    return socket;
  }

  @Override
  public boolean hasInput() {
    return ring.hasInput();
  }

  @Override
  public void receive(PacketBatch batch, QueueContext context) {
    ring.receive(batch, context);
  }

  @Override
  public void release() {
    ring.release();
  }

  @Override
  public int send(PacketBatch batch, QueueContext context) {
    return sender.send(batch, context);
  }

  @Override
  public void clearError() throws IOException {
    socket.takeError();
  }

  @Override
  public void countDrops(QueueContext context) throws IOException {
    readStatistics(statistics);
    long total = dropped.get();
    context.count(PortCounter.RX_MISSED, total - droppedAndCounted);
    droppedAndCounted = total;
  }

  /** {@return whether the kernel has stopped filling the ring} For one thread, not the worker. */
  boolean isStuck() throws IOException {
    boolean hadRoom = !ring.mayBeFull();
    readStatistics(new int[2]);
    return watch.isStuck(taken.get(), dropped.get(), hadRoom && !ring.mayBeFull());
  }

  private void readStatistics(int[] framesAndDrops) throws IOException {
    PacketOptions.takeStatistics(socket, framesAndDrops);
    taken.addAndGet(Integer.toUnsignedLong(framesAndDrops[0] - framesAndDrops[1]));
    dropped.addAndGet(Integer.toUnsignedLong(framesAndDrops[1]));
  }

  @Override
  public void close() {
    CloseHelper.closeAll(sender, ring, socket);
  }
}
