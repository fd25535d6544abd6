package dev.trieway.forwarder.port;

import dev.trieway.forwarder.linux.Mapping;
import dev.trieway.forwarder.memory.Mem;
import java.io.IOException;

/** Receives frames that are on the heap, by copying them to native memory. For one worker. */
public final class StagingBatch implements AutoCloseable {
  private static final int BYTES = 4 * PacketBatch.MAX_FRAME;

  private final QueueContext context;
  private final Mapping memory;
  private final PacketBatch batch = new PacketBatch();
  private int used;

  public StagingBatch(QueueContext context) throws IOException {
    this.context = context;
    memory = Mapping.anonymous(BYTES);
  }

  /** Adds a frame, forwarding the earlier ones if there is no room. One too long is an error. */
  public void add(byte[] frame, long offload, int vlanTag) {
    if (frame.length > PacketBatch.MAX_FRAME) {
      context.count(PortCounter.RX_ERRORS, 1);
      return;
    }
    if (batch.isFull() || used + frame.length > BYTES) {
      forward();
    }
    Mem.putBytes(memory.address() + used, frame);
    batch.add(memory.address() + used, frame.length, offload, vlanTag);
    used += frame.length;
  }

  /** Forwards the frames that have been added. */
  public void forward() {
    if (!batch.isEmpty()) {
      context.forward(batch);
    }
    used = 0;
  }

  @Override
  public void close() {
    memory.close();
  }
}
