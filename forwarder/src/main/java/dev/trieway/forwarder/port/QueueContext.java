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
   * Takes received frames all the way, rewriting them in place, and clears the batch. On return
   * their memory is the queue's again. Not to be called from {@code send} or {@code deliver}.
   */
  void forward(PacketBatch batch);

  /** Adds to a counter of what only the port can see, such as {@link PortCounter#RX_MISSED}. */
  void count(PortCounter counter, long amount);

  /** Says whether the port as a whole has a peer. It has until told. Any thread may call. */
  void carrier(boolean up);

  /** {@return whether routing has heard the last {@link #carrier}} Any thread may call. */
  boolean isCarrierHandled();
}
