package dev.trieway.forwarder.port.vxlan;

import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Mapping;
import dev.trieway.forwarder.linux.MessageBatch;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.raw.FrameSocket;
import dev.trieway.forwarder.port.raw.MessageSender;
import java.io.IOException;
import java.lang.foreign.MemorySegment;

/**
 * Takes the VXLAN header off datagrams and puts it on frames, a batch to a system call.
 *
 * <pre>
 * | flags, 0x08: the VNI is valid | 24 bits reserved | 24 bits VNI | 8 bits reserved |
 * </pre>
 */
final class VxlanSocket implements FrameSocket, AutoCloseable {
  private static final int HEADER_BYTES = 8;

  /** What fits the longest datagram over IPv4. */
  static final int MAX_FRAME = 65_507 - HEADER_BYTES;

  private static final long VNI_VALID = 0x08L << 56;
  // RFC 7348 section 5: the reserved bits are ignored on receipt.
  private static final long CHECKED_BITS = VNI_VALID | 0xFFFF_FF00L;
  // No datagram is longer. The extra cache line spreads the buffers over the cache's sets.
  private static final int BUFFER_BYTES = 65_536 + 64;
  private static final int SO_MEMINFO = 55;
  private static final int MEMINFO_DROPS = 8;

  private final Socket socket;
  private final SocketAddress peer;
  private final long header;
  private final Mapping buffers;
  private final MessageBatch incoming = new MessageBatch(PacketBatch.CAPACITY, 1);
  private final MessageBatch outgoing = new MessageBatch(PacketBatch.CAPACITY, 2);
  private final int[] memoryInfo = new int[MEMINFO_DROPS + 1];
  private boolean mayHaveMore;

  VxlanSocket(Socket socket, SocketAddress peer, int vni) throws IOException {
    this.socket = socket;
    this.peer = peer;
    header = VNI_VALID | (long) vni << 8;
    buffers = Mapping.anonymous((long) PacketBatch.CAPACITY * BUFFER_BYTES + HEADER_BYTES);
    long outgoingHeader = buffer(PacketBatch.CAPACITY);
    Mem.putLongBe(outgoingHeader, header);
    MemorySegment destination = outgoing.keep(peer);
    for (int i = 0; i < PacketBatch.CAPACITY; i++) {
      incoming.set(i, 0, buffer(i), BUFFER_BYTES);
      outgoing.set(i, 0, outgoingHeader, HEADER_BYTES);
      outgoing.setDestination(i, destination);
    }
    incoming.keepSources();
  }

  @Override
  public Descriptor descriptor() {
    return socket;
  }

  @Override
  public boolean hasInput() {
    return mayHaveMore;
  }

  @Override
  public void receive(PacketBatch batch, QueueContext context) {
    int count = incoming.receive(socket, PacketBatch.CAPACITY);
    mayHaveMore = count > 0;
    for (int i = 0; i < count; i++) {
      int length = incoming.length(i) - HEADER_BYTES;
      if (length >= 0
          && (Mem.getLongBe(buffer(i)) & CHECKED_BITS) == header
          && incoming.isFrom(i, peer)) {
        batch.add(buffer(i) + HEADER_BYTES, length);
      } else {
        context.count(PortCounter.RX_ERRORS, 1);
      }
    }
  }

  @Override
  public int send(PacketBatch batch, QueueContext context) {
    for (int i = 0; i < batch.size(); i++) {
      outgoing.set(i, 1, batch.address(i), batch.length(i));
    }
    return MessageSender.send(outgoing, batch.size(), socket, context);
  }

  @Override
  public void clearError() throws IOException {
    socket.takeError();
  }

  @Override
  public void countDrops(QueueContext context) throws IOException {
    int before = memoryInfo[MEMINFO_DROPS];
    socket.getOption(Socket.SOL_SOCKET, SO_MEMINFO, memoryInfo);
    context.count(
        PortCounter.RX_MISSED, Integer.toUnsignedLong(memoryInfo[MEMINFO_DROPS] - before));
  }

  private long buffer(int index) {
    return buffers.address() + (long) index * BUFFER_BYTES;
  }

  @Override
  public void close() {
    socket.close();
    buffers.close();
  }
}
