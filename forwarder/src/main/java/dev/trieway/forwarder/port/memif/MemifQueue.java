package dev.trieway.forwarder.port.memif;

import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.raw.DescriptorWatch;
import io.netty.channel.epoll.EpollIoOps;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * One worker's share of a connection's rings. It polls them while frames come, and asks for
 * interrupts from when it goes to sleep until the next frame.
 */
final class MemifQueue implements PortQueue {
  // A sender may miss a request for interrupts that is made just as it sends, so look once more.
  private static final long FIRST_SLEEP_NS = TimeUnit.MILLISECONDS.toNanos(1);
  private static final long HAND_OVER_PAUSE_NS = TimeUnit.MICROSECONDS.toNanos(200);

  private final QueueContext context;
  private final PacketBatch batch = new PacketBatch();
  private final List<DescriptorWatch> doorbells = new ArrayList<>();
  private MemifReceiver[] receivers = {};
  private @Nullable MemifSender sender;
  private boolean sharesSender;
  private long settledNs;
  private volatile boolean closed;

  MemifQueue(QueueContext context) {
    this.context = context;
  }

  /** Lets the worker send into a connection. Called off the worker, like the next two. */
  void startSending(MemifConnection connection) {
    onWorker(connection, () -> takeSender(connection.senders()));
  }

  void startReceiving(MemifConnection connection) {
    onWorker(connection, () -> takeReceivers(connection.receivers()));
  }

  /** Returns when the worker has left the connection's rings. */
  void stop(MemifConnection connection) {
    onWorker(connection, this::leaveRings);
  }

  private void onWorker(MemifConnection connection, Runnable change) {
    Runnable unlessClosed =
        () -> {
          if (!closed) {
            change.run();
          }
        };
    CompletableFuture<Void> done;
    try {
      done = CompletableFuture.runAsync(unlessClosed, context.eventLoop());
    } catch (RejectedExecutionException workerHasStopped) {
      return;
    }
    while (!done.isDone() && !closed) {
      LockSupport.parkNanos(HAND_OVER_PAUSE_NS);
      connection.checkDoorbells();
    }
  }

  @Override
  public int poll() {
    int frames = 0;
    for (MemifReceiver receiver : receivers) {
      if (receiver.waiting() > 0) {
        frames += forward(receiver);
      }
    }
    return frames;
  }

  private int forward(MemifReceiver receiver) {
    receiver.wantInterrupts(false);
    batch.clear();
    receiver.receive(batch);
    int frames = batch.size();
    int errors = receiver.takeErrors();
    try {
      context.forward(batch);
    } finally {
      receiver.release();
    }
    if (errors > 0) {
      context.count(PortCounter.RX_ERRORS, errors);
    }
    return frames + errors;
  }

  @Override
  public int send(PacketBatch frames) {
    MemifSender ring = sender;
    if (ring == null) {
      return 0;
    }
    if (!sharesSender) {
      return ring.send(frames);
    }
    synchronized (ring) {
      return ring.send(frames);
    }
  }

  @Override
  public long beforeSleep() {
    long nowNs = System.nanoTime();
    for (MemifReceiver receiver : receivers) {
      if (receiver.wantInterrupts(true)) {
        settledNs = nowNs + FIRST_SLEEP_NS;
      }
      if (receiver.waiting() > 0) {
        return 0;
      }
    }
    return receivers.length > 0 && settledNs - nowNs > 0 ? FIRST_SLEEP_NS : Long.MAX_VALUE;
  }

  private void leaveRings() {
    doorbells.forEach(DescriptorWatch::close);
    doorbells.clear();
    receivers = new MemifReceiver[0];
    sender = null;
  }

  private void takeSender(List<MemifSender> senders) {
    sender = senders.get(context.worker() % senders.size());
    sharesSender = senders.size() < context.workers();
  }

  private void takeReceivers(List<MemifReceiver> all) {
    receivers =
        IntStream.range(0, all.size())
            .filter(ring -> ring % context.workers() == context.worker())
            .mapToObj(all::get)
            .toArray(MemifReceiver[]::new);
    for (MemifReceiver receiver : receivers) {
      // Edge-triggered, so we never read the eventfd, which the peer could make block.
      DescriptorWatch doorbell = new DescriptorWatch(receiver.doorbell(), _ -> poll());
      doorbells.add(doorbell);
      doorbell.start(context.eventLoop(), EpollIoOps.EPOLLIN.with(EpollIoOps.EPOLLET));
    }
  }

  @Override
  public void close() {
    leaveRings();
    closed = true;
  }
}
