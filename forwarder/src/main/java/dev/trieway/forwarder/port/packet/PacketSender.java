package dev.trieway.forwarder.port.packet;

import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.linux.MessageBatch;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.raw.MessageSender;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.List;
import java.util.stream.Stream;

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

  /**
   * Without a link header, only a message's address tells Linux its protocol: IPv4's, then IPv6's.
   */
  private final List<MemorySegment> protocols;

  public PacketSender(NetworkDevice device) throws IOException {
    protocols =
        device.isEthernet()
            ? List.of()
            : Stream.of(Ethernet.TYPE_IPV4, Ethernet.TYPE_IPV6)
                .map(type -> messages.keep(SocketAddress.packet(device.index(), type)))
                .toList();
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
      if (!protocols.isEmpty()) {
        messages.setDestination(i, protocols.get(Mem.getU8(batch.address(i)) >>> 4 == 6 ? 1 : 0));
      }
    }
    return MessageSender.send(messages, batch.size(), socket, context);
  }

  @Override
  public void close() {
    socket.close();
  }
}
