package dev.trieway.forwarder.port.raw;

import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.QueueContext;
import java.io.IOException;

/**
 * A descriptor that carries frames, as a {@link RawChannel} drives it. No method blocks, and those
 * that take a context count their losses in it. Opening and closing can take the kernel a long
 * time, so they are left to the port, off the workers.
 */
public interface FrameSocket {
  /** {@return what epoll reports as readable while frames wait} */
  Descriptor descriptor();

  /** {@return whether to receive without being told by epoll} It must cost no system call. */
  boolean hasInput();

  /** Fills an empty batch with frames, which stay valid until {@link #release}. */
  void receive(PacketBatch batch, QueueContext context);

  /** Takes back the memory of the frames last received. */
  default void release() {}

  /** {@return how many frames were taken, from the first on} */
  int send(PacketBatch batch, QueueContext context);

  /**
   * Clears the error that epoll reported, such as that of a link going down.
   *
   * @throws IOException if the socket is of no more use
   */
  void clearError() throws IOException;

  /** Counts what the kernel has dropped since the last call. */
  default void countDrops(QueueContext context) throws IOException {}
}
