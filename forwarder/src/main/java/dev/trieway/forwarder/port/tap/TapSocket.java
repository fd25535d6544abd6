package dev.trieway.forwarder.port.tap;

import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.TapDevice;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.raw.FrameSocket;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/** Frames to and from the host's side of a TAP. */
final class TapSocket implements FrameSocket {
  private final TapDevice device;
  private final MemorySegment buffer = Arena.ofAuto().allocate(2L * PacketBatch.MAX_FRAME);
  private boolean mayHaveMore;

  TapSocket(TapDevice device) {
    this.device = device;
  }

  @Override
  public Descriptor descriptor() {
    return device;
  }

  @Override
  public boolean hasInput() {
    return mayHaveMore;
  }

  @Override
  public void receive(PacketBatch batch, QueueContext context) {
    int used = 0;
    do {
      long frame = buffer.address() + used;
      int length = device.read(frame, PacketBatch.MAX_FRAME);
      mayHaveMore = length > 0;
      if (mayHaveMore) {
        batch.add(frame, length);
        used += length;
      }
    } while (mayHaveMore && !batch.isFull() && used <= PacketBatch.MAX_FRAME);
  }

  @Override
  public int send(PacketBatch batch, QueueContext context) {
    int taken = 0;
    while (taken < batch.size() && device.write(batch.address(taken), batch.length(taken)) > 0) {
      taken++;
    }
    return taken;
  }

  @Override
  public void clearError() throws IOException {
    throw new IOException("the TAP was deleted");
  }
}
