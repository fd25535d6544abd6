package dev.trieway.forwarder.port.packet;

import dev.trieway.forwarder.linux.MessageBatch;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.raw.MessageSender;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/**
 * Sends frames of any size and offload through a packet socket that receives nothing, a batch to a
 * system call. They pass the interface's queueing discipline, and tcpdump sees them.
 */
public final class PacketSender implements AutoCloseable {
  private static final int SEND_BUFFER_BYTES = 8 << 20;

  private final Socket socket;
  private final MessageBatch messages = new MessageBatch(PacketBatch.CAPACITY, 2);
  private final MemorySegment headers =
      Arena.ofAuto().allocate((long) PacketBatch.CAPACITY * VirtioNetHeader.BYTES);

  public PacketSender(NetworkDevice device) throws IOException {
    socket = PacketOptions.openSocket();
    try {
      socket.setSendBuffer(SEND_BUFFER_BYTES);
      socket.bind(SocketAddress.packet(device.index(), 0));
    } catch (IOException e) {
      socket.close();
      throw e;
    }
  }

  /** {@return how many frames were taken, from the first on} */
  public int send(PacketBatch batch, QueueContext context) {
    for (int i = 0; i < batch.size(); i++) {
      long header = headers.address() + (long) i * VirtioNetHeader.BYTES;
      VirtioNetHeader.write(header, batch.offload(i));
      messages.set(i, 0, header, VirtioNetHeader.BYTES);
      messages.set(i, 1, batch.address(i), batch.length(i));
    }
    return MessageSender.send(messages, batch.size(), socket, context);
  }

  @Override
  public void close() {
    socket.close();
  }
}
