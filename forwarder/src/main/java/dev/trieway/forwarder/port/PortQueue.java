package dev.trieway.forwarder.port;

/**
 * One worker's end of a port. Only that worker calls it, and no method blocks.
 *
 * <p>A queue receives by calling {@link QueueContext#forward}, from {@link #poll} or from a handler
 * on the worker's event loop. During that call the loop may call {@link #send} and {@link #deliver}
 * on any queue, this one included.
 */
public interface PortQueue extends AutoCloseable {
  /**
   * Forwards what waits in a ring, a batch or a few. Called on every cycle, far more often than the
   * event loop runs while there is traffic.
   *
   * @return the frames received, or other work done; 0 if idle
   */
  default int poll() {
    return 0;
  }

  /**
   * Sends frames in order. Their memory is only valid during the call.
   *
   * @return how many were taken, from the first on; the rest are dropped as {@code tx_full}
   */
  int send(PacketBatch batch);

  /**
   * Hands frames that this queue received to the host, unchanged. Called only on ports with {@link
   * PortDriver.Feature#HOST}. The default suits a port on which Linux sees every frame anyway.
   *
   * @return how many were taken, from the first on
   */
  default int deliver(PacketBatch batch) {
    return batch.size();
  }

  /**
   * Arms whatever wakes the event loop, then looks at the ring once more.
   *
   * @return the longest the worker may sleep, in nanoseconds; 0 if there is work
   */
  default long beforeSleep() {
    return Long.MAX_VALUE;
  }

  /** Brings counts that the kernel keeps up to date. Called before each snapshot of counters. */
  default void refreshCounters() {}

  /** Closes the queue. Never called from inside {@link QueueContext#forward}. */
  @Override
  default void close() {}
}
