package dev.trieway.forwarder.table;

import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.ProgramBarrier;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Tells the writer when no reader, in Java or in the kernel, can still hold what was unlinked.
 *
 * <p>A worker announces the current epoch for the length of a batch. The writer unlinks, starts a
 * new epoch, and takes its number as a ticket. Each side makes a volatile write before it reads the
 * other's, so either the writer sees the announcement or the worker sees the unlinking.
 *
 * <p>Waiting for running XDP programs takes milliseconds. A thread does it, for all tickets so far.
 */
public final class GracePeriod implements AutoCloseable {
  /**
   * The longs between two workers' epochs: two cache lines, since the CPU prefetches the adjacent
   * line.
   */
  private static final int STRIDE = 16;

  private static final long IDLE = 0;
  private static final long PAUSE_NS = 100_000;

  private final int workers;
  private final AtomicLongArray announced;
  private final AtomicLong epoch = new AtomicLong(1);
  private volatile long kernelPassed = Long.MAX_VALUE;
  private volatile @Nullable Thread waiter;

  GracePeriod(int workers) {
    this.workers = workers;
    announced = new AtomicLongArray((workers + 2) * STRIDE);
  }

  /** From now on a ticket also waits for the kernel's programs. */
  void includeKernel() throws LinuxException {
    ProgramBarrier barrier = new ProgramBarrier();
    Thread thread =
        Thread.ofPlatform().daemon().name("trieway-grace").unstarted(() -> serve(barrier));
    kernelPassed = epoch.get();
    waiter = thread;
    thread.start();
  }

  /** The volatile store keeps the batch's lookups from moving ahead of it. */
  void enter(int worker) {
    announced.set(slot(worker), epoch.get());
  }

  /** The release store keeps the batch's loads from moving past it. */
  void exit(int worker) {
    announced.setRelease(slot(worker), IDLE);
  }

  /** {@return a ticket for all that has been unlinked so far} */
  long start() {
    long ticket = epoch.incrementAndGet();
    LockSupport.unpark(waiter);
    return ticket;
  }

  /** {@return whether every reader that began before the ticket has finished} It never blocks. */
  boolean hasPassed(long ticket) {
    for (int worker = 0; worker < workers; worker++) {
      long since = announced.get(slot(worker));
      if (since != IDLE && since < ticket) {
        return false;
      }
    }
    return kernelPassed >= ticket;
  }

  /** Returns when every reader under way has finished. */
  public void await() {
    long ticket = start();
    while (!hasPassed(ticket)) {
      LockSupport.parkNanos(PAUSE_NS);
    }
  }

  /** Call it once no program is attached. */
  @Override
  public void close() {
    Thread thread = waiter;
    waiter = null;
    LockSupport.unpark(thread);
  }

  private void serve(ProgramBarrier barrier) {
    try (barrier) {
      while (waiter != null) {
        long wanted = epoch.get();
        if (wanted == kernelPassed) {
          LockSupport.park();
        } else if (barrier.await()) {
          kernelPassed = wanted;
        } else {
          LockSupport.parkNanos(PAUSE_NS);
        }
      }
      kernelPassed = Long.MAX_VALUE;
    }
  }

  private static int slot(int worker) {
    return (worker + 1) * STRIDE;
  }
}
