package dev.trieway.forwarder.port.memif;

import dev.trieway.forwarder.linux.EventFd;
import dev.trieway.forwarder.memory.Mem;
import java.io.IOException;

/**
 * A ring in shared memory.
 *
 * <pre>
 * header       0 cookie (32)   4 flags (16)   6 head (16)   64 tail (16)   128 descriptors
 * descriptor   0 flags (16)    2 region (16)  4 length (32)  8 offset (32)  12 metadata (32)
 * </pre>
 *
 * <p>The client writes the head and the server the tail; both count up and wrap at 16 bits. The
 * slots from tail to head are the server's: frames to read on a ring to the server, and empty
 * buffers to fill on a ring to the client. Storing an index with release hands slots over.
 *
 * <p>The peer can write any of this at any moment. So the ring's size and our own index are kept on
 * our side, and each field is read once.
 *
 * @param doorbell signalled after a send, unless the receiver has masked interrupts
 */
record MemifRing(long address, int slots, boolean toServer, EventFd doorbell) {
  static final int MAX_LOG2_SLOTS = 14;
  static final int INDEX_MASK = 0xFFFF;

  /** The size of the buffers that we offer as the client. */
  static final int BUFFER_BYTES = 2048;

  static final int DESCRIPTOR_BYTES = 16;
  static final int LENGTH = 4;
  static final int OFFSET = 8;

  /** A descriptor's flag: the frame goes on in the next slot. */
  static final int CHAINED = 1;

  private static final int COOKIE = 0x3E31F20;
  private static final int FLAGS = 4;
  private static final int HEAD = 6;
  private static final int TAIL = 64;
  private static final int DESCRIPTORS = 128;
  private static final int INTERRUPTS_MASKED = 1;

  static long bytes(int slots) {
    return DESCRIPTORS + (long) slots * DESCRIPTOR_BYTES;
  }

  /** {@return a descriptor's first 64 bits} */
  static long word(int flags, int region, int length) {
    return (long) length << 32 | (long) region << 16 | flags;
  }

  static int region(long word) {
    return (int) word >>> 16;
  }

  static long length(long word) {
    return word >>> 32;
  }

  static long offset(long descriptor) {
    return Integer.toUnsignedLong(Mem.getInt(descriptor + OFFSET));
  }

  long descriptor(int index) {
    return address + DESCRIPTORS + (long) (index & (slots - 1)) * DESCRIPTOR_BYTES;
  }

  /** {@return the address of the index that the sender writes} */
  long senderIndex() {
    return address + (toServer ? HEAD : TAIL);
  }

  /** {@return the address of the index that the receiver writes} */
  long receiverIndex() {
    return address + (toServer ? TAIL : HEAD);
  }

  void writeCookie() {
    Mem.putInt(address, COOKIE);
  }

  void checkCookie() throws IOException {
    if (Mem.getInt(address) != COOKIE) {
      throw new IOException("a ring lacks the memif cookie");
    }
  }

  boolean wantsInterrupts() {
    return (Mem.getU16Acquire(address + FLAGS) & INTERRUPTS_MASKED) == 0;
  }

  void wantInterrupts(boolean wanted) {
    Mem.putU16Release(address + FLAGS, wanted ? 0 : INTERRUPTS_MASKED);
  }
}
