package dev.trieway.forwarder.port.xdp;

import static dev.trieway.forwarder.port.xdp.XdpSocket.CHUNK_BYTES;

import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.QueueContext;

/**
 * Copies frames into chunks, gives them to the kernel through the transmit ring, and gets the
 * chunks back through the completion ring. Both have room for all of its chunks.
 */
final class XdpTransmitter {
  static final int CHUNKS = 1024;

  private final Socket socket;
  private final XdpRing transmit;
  private final XdpRing completion;
  private final long memory;
  // A stack, so that the chunks in use are the few that are in the cache.
  private final long[] free = new long[CHUNKS];
  private int freeCount;
  private boolean linkIsDown;

  /** Takes the first {@link #CHUNKS} chunks of the memory. */
  XdpTransmitter(Socket socket, XdpRing transmit, XdpRing completion, long memory) {
    this.socket = socket;
    this.transmit = transmit;
    this.completion = completion;
    this.memory = memory;
    for (; freeCount < CHUNKS; freeCount++) {
      free[freeCount] = (long) freeCount * CHUNK_BYTES;
    }
  }

  int send(PacketBatch batch, QueueContext context) {
    reclaim();
    int taken = 0;
    for (; taken < batch.size() && batch.length(taken) <= freeCount * CHUNK_BYTES; taken++) {
      put(batch.address(taken), batch.length(taken));
    }
    transmit.publish();
    linkIsDown = false;
    flush(context);
    return taken;
  }

  /** {@return whether frames wait that the kernel will send only after another {@link #flush}} */
  boolean isStalled() {
    return !linkIsDown && transmit.pending() > 0 && transmit.needsWakeUp();
  }

  /** In copy mode a system call sends a few dozen frames, and stops at one that is dropped. */
  void flush(QueueContext context) {
    while (isStalled()) {
      int pending = transmit.pending();
      int result = socket.send(0, 0, Socket.MSG_DONTWAIT);
      if (result == -Errno.EBUSY) {
        context.count(PortCounter.TX_ERRORS, 1);
      }
      linkIsDown = result == -Errno.ENETDOWN || result == -Errno.ENXIO;
      if (transmit.pending() == pending) {
        return;
      }
    }
  }

  private void put(long frame, int length) {
    for (int done = 0; done < length; done += CHUNK_BYTES) {
      long chunk = free[--freeCount];
      int part = Math.min(length - done, CHUNK_BYTES);
      Mem.copy(frame + done, memory + chunk, part);
      // Some NICs drop a shorter frame, and in zero-copy mode no driver pads it.
      int padding = Math.max(0, Ethernet.MIN_FRAME - length);
      if (padding > 0) {
        Mem.zero(memory + chunk + part, padding);
      }
      long entry = transmit.next();
      Mem.putLong(entry, chunk);
      Mem.putInt(entry + XdpRing.LENGTH, part + padding);
      Mem.putInt(entry + XdpRing.OPTIONS, done + part < length ? XdpRing.CONTINUES : 0);
    }
  }

  private void reclaim() {
    for (int done = completion.waiting(); done > 0; done--) {
      free[freeCount++] = Mem.getLong(completion.next());
    }
    completion.publish();
  }
}
