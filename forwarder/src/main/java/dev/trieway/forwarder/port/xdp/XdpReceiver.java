package dev.trieway.forwarder.port.xdp;

import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.QueueContext;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import org.agrona.BitUtil;

/**
 * Gives the kernel empty chunks through the fill ring, and gets frames through the receive ring.
 * Each ring has room for all the chunks, so neither can overflow.
 */
final class XdpReceiver {
  private static final int MIN_CHUNKS = 2048;

  private final Socket socket;
  private final XdpRing receive;
  private final XdpRing fill;
  private final long memory;
  private final MemorySegment gathered = Arena.ofAuto().allocate(2L * PacketBatch.MAX_FRAME);
  private int gatheredBytes;
  private boolean holdsChunks;

  /** Takes the chunks after the transmitter's. */
  XdpReceiver(Socket socket, XdpRing receive, XdpRing fill, long memory, int chunks) {
    this.socket = socket;
    this.receive = receive;
    this.fill = fill;
    this.memory = memory;
    for (long chunk = 0; chunk < chunks; chunk++) {
      Mem.putLong(fill.next(), (XdpTransmitter.CHUNKS + chunk) * XdpSocket.CHUNK_BYTES);
    }
    fill.publish();
  }

  /**
   * In zero-copy mode the NIC's ring holds our chunks, and as many again are needed for received
   * frames.
   */
  static int chunksFor(int nicRing) {
    return BitUtil.findNextPositivePowerOfTwo(Math.max(MIN_CHUNKS, 2 * nicRing));
  }

  boolean hasInput() {
    return receive.waiting() > 0;
  }

  void receive(PacketBatch batch, QueueContext context) {
    // The kernel publishes whole frames, so one that has begun is there to its end.
    int waiting = receive.waiting();
    holdsChunks = waiting > 0;
    while (waiting > 0 && !batch.isFull() && gatheredBytes <= PacketBatch.MAX_FRAME) {
      long entry = take();
      if (continues(entry)) {
        waiting -= gather(entry, batch, context);
      } else {
        batch.add(memory + Mem.getLong(entry), Mem.getInt(entry + XdpRing.LENGTH));
        waiting--;
      }
    }
  }

  void release() {
    if (holdsChunks) {
      holdsChunks = false;
      gatheredBytes = 0;
      receive.publish();
      fill.publish();
      if (fill.needsWakeUp()) {
        socket.receive(0, 0, Socket.MSG_DONTWAIT);
      }
    }
  }

  /**
   * {@return the next entry} Its chunk is put in the fill ring, which the kernel sees only at
   * {@link #release}.
   */
  private long take() {
    long entry = receive.next();
    Mem.putLong(fill.next(), Mem.getLong(entry) & -XdpSocket.CHUNK_BYTES);
    return entry;
  }

  /** {@return how many entries the frame had} */
  private int gather(long first, PacketBatch batch, QueueContext context) {
    long frame = gathered.address() + gatheredBytes;
    int total = 0;
    int entries = 1;
    for (long entry = first; ; entry = take(), entries++) {
      int length = Mem.getInt(entry + XdpRing.LENGTH);
      if (total + length <= PacketBatch.MAX_FRAME) {
        Mem.copy(memory + Mem.getLong(entry), frame + total, length);
      }
      total += length;
      if (!continues(entry)) {
        break;
      }
    }
    if (total <= PacketBatch.MAX_FRAME) {
      batch.add(frame, total);
      gatheredBytes += total;
    } else {
      context.count(PortCounter.RX_ERRORS, 1);
    }
    return entries;
  }

  private static boolean continues(long entry) {
    return (Mem.getInt(entry + XdpRing.OPTIONS) & XdpRing.CONTINUES) != 0;
  }
}
