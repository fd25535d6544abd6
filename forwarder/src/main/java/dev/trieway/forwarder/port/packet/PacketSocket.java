package dev.trieway.forwarder.port.packet;

import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.raw.FrameSocket;
import java.io.IOException;
import org.agrona.CloseHelper;

/** One worker's two ways to an interface: a ring to receive from, and a socket to send through. */
final class PacketSocket implements FrameSocket {
  private final Socket socket;
  private final PacketRing ring;
  private final PacketSender sender;
  private final QueueContext context;
  private final int[] statistics = new int[2];

  PacketSocket(Socket socket, PacketRing ring, PacketSender sender, QueueContext context) {
    this.socket = socket;
    this.ring = ring;
    this.sender = sender;
    this.context = context;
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
  public void receive(PacketBatch batch) {
    ring.receive(batch);
  }

  @Override
  public void release() {
    ring.release();
  }

  @Override
  public int send(PacketBatch batch) {
    return sender.send(batch);
  }

  @Override
  public void clearError() throws IOException {
    socket.takeError();
  }

  @Override
  public void countDrops() throws IOException {
    context.count(PortCounter.RX_MISSED, PacketOptions.takeDrops(socket, statistics));
  }

  @Override
  public void close() {
    CloseHelper.closeAll(sender, ring, socket);
  }
}
