package dev.trieway.forwarder;

import dev.trieway.forwarder.loop.PacketLoop;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortQueue;
import io.netty.channel.ManualIoEventLoop;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.agrona.collections.ArrayUtil;
import org.agrona.concurrent.Agent;
import org.agrona.concurrent.AgentTerminationException;

/** What a worker does, over and over: poll the rings, run the event loop, and sleep if idle. */
final class DutyCycle implements Agent {
  /** While only the rings have work, epoll is called once in this many cycles. */
  private static final int CYCLES_PER_EPOLL = 16;

  /** A nap counts as this many cycles, so that sockets and tasks do not wait for 16 naps. */
  private static final int CYCLES_PER_NAP = 8;

  /** How long to keep polling after the last work. A wake-up costs about as much. */
  private static final long SPIN_NS = TimeUnit.MICROSECONDS.toNanos(50);

  /** At 10 Gb/s, a ring of 1,024 slots holds the packets of about twice this. */
  private static final long NAP_NS = TimeUnit.MICROSECONDS.toNanos(30);

  private static final long MAX_SLEEP_NS = TimeUnit.SECONDS.toNanos(1);

  /** The longest sleep while packets wait for a neighbour to be resolved. */
  private static final long WAITING_SLEEP_NS = TimeUnit.MILLISECONDS.toNanos(1);

  private final String name;
  private final PacketLoop loop;
  private final ManualIoEventLoop eventLoop;
  private final boolean busyPoll;

  /**
   * Whether to sleep briefly each time the rings are drained, so that other threads get the CPU.
   */
  private final boolean naps;

  private PortQueue[] queues = new PortQueue[0];

  private int cyclesToEpoll;
  private boolean idle;
  private long idleSinceNs;
  private boolean stopping;

  DutyCycle(
      String name, PacketLoop loop, ManualIoEventLoop eventLoop, boolean busyPoll, boolean naps) {
    this.name = name;
    this.loop = loop;
    this.eventLoop = eventLoop;
    this.busyPoll = busyPoll;
    this.naps = naps;
  }

  void add(PortQueue queue) {
    queues = ArrayUtil.add(queues, queue);
  }

  void remove(PortQueue queue) {
    queues = ArrayUtil.remove(queues, queue);
  }

  void stop() {
    stopping = true;
  }

  @Override
  public int doWork() {
    int work = 0;
    // Tasks run first, so that a queue that keeps throwing cannot starve them.
    if (--cyclesToEpoll <= 0 || idle) {
      work = eventLoop.runNow() + loop.serveWaiting();
      cyclesToEpoll = work > 0 ? 0 : CYCLES_PER_EPOLL;
      if (stopping) {
        throw new AgentTerminationException();
      }
    }
    boolean drained = work == 0;
    for (PortQueue queue : queues) {
      int frames = queue.poll();
      drained &= frames < PacketBatch.CAPACITY / 2;
      work += frames;
    }
    if (work > 0) {
      idle = false;
    } else {
      idleStep();
    }

    if (naps && drained) {
      LockSupport.parkNanos(NAP_NS);
      cyclesToEpoll -= CYCLES_PER_NAP;
    }
    return work;
  }

  private void idleStep() {
    long nowNs = System.nanoTime();
    if (!idle) {
      idle = true;
      idleSinceNs = nowNs;
    } else if (busyPoll || nowNs - idleSinceNs < SPIN_NS) {
      Thread.onSpinWait();
    } else if (sleep() > 0) {
      idleSinceNs = System.nanoTime();
    }
  }

  private int sleep() {
    long sleepNs = loop.hasWaiting() ? WAITING_SLEEP_NS : MAX_SLEEP_NS;
    for (PortQueue queue : queues) {
      sleepNs = Math.min(sleepNs, queue.beforeSleep());
    }
    if (sleepNs <= 0) {
      return 0;
    }

    return eventLoop.run(sleepNs);
  }

  @Override
  public void onClose() {

    var terminated = eventLoop.shutdownGracefully(0, 1, TimeUnit.SECONDS);
    while (!terminated.isDone()) {
      eventLoop.runNow();
    }
    loop.close();
  }

  @Override
  public String roleName() {
    return name;
  }
}
