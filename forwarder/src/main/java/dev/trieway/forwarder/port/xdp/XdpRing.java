package dev.trieway.forwarder.port.xdp;

import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.Mapping;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.memory.Mem;

/**
 * One of an AF_XDP socket's four rings, of which we are either the producer or the consumer. The
 * indexes count up and wrap at 32 bits. Storing ours with release hands the entries over.
 *
 * <pre>
 * receive, transmit:   0 offset in the frame memory (64)   8 length (32)   12 options (32)
 * fill, completion:    0 offset in the frame memory (64)
 * </pre>
 */
final class XdpRing implements AutoCloseable {
  static final int SOL_XDP = 283;
  static final int LENGTH = 8;
  static final int OPTIONS = 12;

  /** An option: the frame goes on in the next entry. */
  static final int CONTINUES = 1;

  private static final int XDP_MMAP_OFFSETS = 1;
  private static final int NEED_WAKEUP = 1;

  /** Each with its socket option, place in {@code xdp_mmap_offsets}, mmap offset and entry size. */
  enum Kind {
    RECEIVE(2, 0, 0, 16),
    TRANSMIT(3, 1, 0x8000_0000L, 16),
    FILL(5, 2, 0x1_0000_0000L, 8),
    COMPLETION(6, 3, 0x1_8000_0000L, 8);

    private final int option;
    private final int place;
    private final long mapOffset;
    private final int entryBytes;

    Kind(int option, int place, long mapOffset, int entryBytes) {
      this.option = option;
      this.place = place;
      this.mapOffset = mapOffset;
      this.entryBytes = entryBytes;
    }
  }

  private final Mapping mapping;
  private final long ours;
  private final long theirs;
  private final long entries;
  private final long flags;
  private final int entryBytes;
  private final int mask;
  private int index;

  XdpRing(Socket socket, Kind kind, int size) throws LinuxException {
    socket.setOption(SOL_XDP, kind.option, size);
    // For each ring, the 64-bit offsets of its producer, consumer, entries and flags.
    int[] offsets = new int[32];
    socket.getOption(SOL_XDP, XDP_MMAP_OFFSETS, offsets);
    int at = kind.place * 8;
    entryBytes = kind.entryBytes;
    mask = size - 1;
    mapping = Mapping.shared(socket, kind.mapOffset, offsets[at + 4] + (long) size * entryBytes);
    boolean weProduce = kind == Kind.TRANSMIT || kind == Kind.FILL;
    ours = mapping.address() + offsets[weProduce ? at : at + 2];
    theirs = mapping.address() + offsets[weProduce ? at + 2 : at];
    entries = mapping.address() + offsets[at + 4];
    flags = mapping.address() + offsets[at + 6];
  }

  /** {@return the entries that the kernel has produced and we have not taken} */
  int waiting() {
    return Mem.getIntAcquire(theirs) - index;
  }

  /** {@return the entries that we have produced and the kernel has not taken} */
  int pending() {
    return -waiting();
  }

  /** {@return the address of our next entry, moving past it} */
  long next() {
    return entries + (long) (index++ & mask) * entryBytes;
  }

  void publish() {
    Mem.putIntRelease(ours, index);
  }

  /** {@return whether the kernel looks at this ring only after a system call} */
  boolean needsWakeUp() {
    return (Mem.getIntAcquire(flags) & NEED_WAKEUP) != 0;
  }

  @Override
  public void close() {
    mapping.close();
  }
}
