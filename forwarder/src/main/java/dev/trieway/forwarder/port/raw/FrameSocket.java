package dev.trieway.forwarder.port.raw;

import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.port.PacketBatch;
import java.io.IOException;

/** A descriptor that carries frames, as a {@link RawChannel} drives it. No method blocks. */
public interface FrameSocket extends AutoCloseable {
  /** {@return what epoll reports as readable while frames wait} */
  Descriptor descriptor();

  /** {@return whether to receive without being told by epoll} It must cost no system call. */
  boolean hasInput();

  /** Fills an empty batch with frames, which stay valid until {@link #release}. */
  void receive(PacketBatch batch);

  /** Takes back the memory of the frames last received. */
  default void release() {}

  /** {@return how many frames were taken, from the first on} */
  int send(PacketBatch batch);

  /**
   * Clears the error that epoll reported, such as that of a link going down.
   *
   * @throws IOException if the socket is of no more use
   */
  void clearError() throws IOException;

  /** Counts what the kernel has dropped since the last call, which was a moment ago. */
  default void countDrops() throws IOException {}

  @Override
  void close();
}
