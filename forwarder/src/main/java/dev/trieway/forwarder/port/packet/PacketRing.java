package dev.trieway.forwarder.port.packet;

import dev.trieway.forwarder.linux.Mapping;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.QueueContext;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import org.agrona.BitUtil;

/**
 * A packet socket's receive ring. It is of version 2, which hands over each frame at once; version
 * 3 would hold a lone frame back until its block timed out.
 *
 * <pre>
 * slot:  0 status   4 length   8 stored length   12 offset of the frame   24 VLAN TCI
 *       26 VLAN TPID   32 sockaddr_ll   ...   virtio_net_hdr   frame
 * </pre>
 *
 * <p>The status says who owns a slot, and orders the accesses to it. A frame too long for its slot,
 * such as one of 64 KiB from GSO, keeps its place in the ring and waits whole in the socket.
 */
final class PacketRing implements AutoCloseable {
  private static final int STATUS = 0;
  private static final int LENGTH = 4;
  private static final int STORED_LENGTH = 8;
  private static final int FRAME_OFFSET = 12;
  private static final int VLAN_TCI = 24;
  private static final int VLAN_TPID = 26;
  private static final int PACKET_TYPE = 42;

  private static final int STATUS_KERNEL = 0;
  private static final int STATUS_USER = 0x01;
  private static final int STATUS_COPY = 0x02;
  private static final int STATUS_VLAN_VALID = 0x10;
  private static final int PACKET_OUTGOING = 4;

  private static final int BLOCK_BYTES = 128 << 10;
  private static final int BLOCKS = 64;
  private static final int SLOT_OVERHEAD = 128;
  private static final int LARGEST_MTU_IN_SLOTS = 1600;
  private static final int SOCKET_BUFFER_BYTES = 16 << 20;
  private static final int LONGEST_READ = VirtioNetHeader.BYTES + PacketBatch.MAX_FRAME;

  private final Socket socket;
  private final Mapping ring;
  private final long[] slots;
  private final MemorySegment overflow = Arena.ofAuto().allocate(4L * LONGEST_READ);
  private int overflowUsed;
  private int next;
  private int firstHeld;

  PacketRing(Socket socket, int mtu) throws IOException {
    this.socket = socket;
    int slotBytes = BitUtil.align(Math.min(mtu, LARGEST_MTU_IN_SLOTS) + SLOT_OVERHEAD, 64);
    socket.setReceiveBuffer(SOCKET_BUFFER_BYTES);
    PacketOptions.makeRing(socket, BLOCK_BYTES, BLOCKS, slotBytes);
    ring = Mapping.shared(socket, 0, (long) BLOCK_BYTES * BLOCKS);
    int perBlock = BLOCK_BYTES / slotBytes;
    slots = new long[perBlock * BLOCKS];
    for (int i = 0; i < slots.length; i++) {
      slots[i] =
          ring.address() + (long) (i / perBlock) * BLOCK_BYTES + (long) (i % perBlock) * slotBytes;
    }
  }

  boolean hasInput() {
    return (Mem.getIntAcquire(slots[next] + STATUS) & STATUS_USER) != 0;
  }

  /** {@return whether the ring may be full, judging by its first slot} Any thread may call. */
  boolean mayBeFull() {
    return Mem.getIntAcquire(slots[0] + STATUS) != STATUS_KERNEL;
  }

  void receive(PacketBatch batch, QueueContext context) {
    for (int i = 0; i < PacketBatch.CAPACITY && hasInput() && hasOverflowRoom(); i++) {
      take(slots[next], batch, context);
      next = after(next);
    }
  }

  void release() {
    for (; firstHeld != next; firstHeld = after(firstHeld)) {
      Mem.putIntRelease(slots[firstHeld] + STATUS, STATUS_KERNEL);
    }
    overflowUsed = 0;
  }

  private void take(long slot, PacketBatch batch, QueueContext context) {
    int status = Mem.getInt(slot + STATUS);
    int length = Mem.getInt(slot + LENGTH);
    long frame = slot + Mem.getU16(slot + FRAME_OFFSET);
    if ((status & STATUS_COPY) != 0) {
      frame = readOverflow(length);
      if (frame == 0) {
        context.count(PortCounter.RX_ERRORS, 1);
        return;
      }
    } else if (Mem.getInt(slot + STORED_LENGTH) != length) {
      context.count(PortCounter.RX_MISSED, 1);
      return;
    }
    // Older kernels cannot keep outgoing frames from a fanout group.
    if (Mem.getU8(slot + PACKET_TYPE) != PACKET_OUTGOING) {
      int tag =
          (status & STATUS_VLAN_VALID) == 0
              ? 0
              : Mem.getU16(slot + VLAN_TPID) << 16 | Mem.getU16(slot + VLAN_TCI);
      batch.add(frame, length, VirtioNetHeader.read(frame - VirtioNetHeader.BYTES), tag);
    }
  }

  /** {@return the address of the next frame in the socket, or 0 if it has another length} */
  private long readOverflow(int length) {
    long header = overflow.address() + overflowUsed;
    int read = socket.tryRead(header, LONGEST_READ);
    if (read < 0) {
      // A link-down error is returned once, before the frames that were already queued.
      read = socket.tryRead(header, LONGEST_READ);
    }
    if (read != VirtioNetHeader.BYTES + length) {
      return 0;
    }
    overflowUsed += read;
    return header + VirtioNetHeader.BYTES;
  }

  private boolean hasOverflowRoom() {
    return overflowUsed + LONGEST_READ <= overflow.byteSize();
  }

  private int after(int slot) {
    return slot + 1 == slots.length ? 0 : slot + 1;
  }

  @Override
  public void close() {
    ring.close();
  }
}
