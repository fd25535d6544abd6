package dev.trieway.forwarder.port;

import io.netty.channel.IoEventLoop;

/** What a worker offers one of its queues. Only that worker calls, unless a method says more. */
public interface QueueContext {
  /** {@return this worker's number, from 0} */
  int worker();

  /** {@return how many workers there are} */
  int workers();

  /** {@return the worker's epoll loop} Any thread may give it a task, which wakes the worker. */
  IoEventLoop eventLoop();

  /**
   * Forwards received frames, rewriting them in place, and clears the batch. On return the queue
   * may reuse their memory. It must not be called from {@code send} or {@code deliver}.
   */
  void forward(PacketBatch batch);

  /** Counts something that only the driver can see, such as {@link PortCounter#RX_MISSED}. */
  void count(PortCounter counter, long amount);

  /** Reports the whole port's carrier, which is up by default. Any thread may call. */
  void carrier(boolean up);

  /** {@return whether routing has processed the last {@link #carrier}} Any thread may call. */
  boolean isCarrierHandled();
}
