package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.linux.Mapping;
import dev.trieway.forwarder.port.PacketBatch;
import java.io.IOException;

/** A worker's own packet memory. Pages cost nothing until a packet is put on them. */
final class Buffers implements AutoCloseable {
  /** Room for any frame. The odd number of cache lines spreads slots over the cache's sets. */
  private static final int SLOT = ((PacketBatch.MAX_FRAME + 63) / 64 | 1) * 64;

  /** The size of {@link #outgoing}. */
  static final int OUTGOING_BYTES = 4 * SLOT;

  private final Mapping memory;

  /** For the ICMP message being built. */
  final long icmp;

  /** For the segment being built. */
  final long segment;

  /** For frames that wait for the next flush. */
  final long outgoing;

  Buffers() throws IOException {
    memory = Mapping.anonymous((2L + NeighborQueue.CAPACITY) * SLOT + OUTGOING_BYTES);
    icmp = memory.address();
    segment = icmp + SLOT;
    outgoing = segment + SLOT;
  }

  /** {@return the buffer of one slot of the {@link NeighborQueue}} */
  long waiting(int slot) {
    return outgoing + OUTGOING_BYTES + (long) slot * SLOT;
  }

  @Override
  public void close() {
    memory.close();
  }
}
