package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;

/**
 * Makes Linux choose again who runs on a CPU, when its owner has been kept off it.
 *
 * <p>A thread that wakes gets the CPU only if its claim is the very best. Otherwise the running one
 * stays until the next tick, however poor its own claim. A real-time thread always gets the CPU,
 * and when it leaves, the choice is made afresh. So the owner keeps postponing a timer that wakes
 * one.
 *
 * <p>That thread must run no Java code, since HotSpot may have it spin for a compiler that it keeps
 * from running. It stays parked: the timer sends it a signal, whose handler does nothing.
 *
 * <p>Only the owner calls, and it must be confined to one CPU, which the thread inherits.
 */
public final class Nudger implements AutoCloseable {
  /** A real-time signal that neither a C library nor the JVM uses. */
  private static final int SIGNAL = 40;

  private static final int CLOCK_MONOTONIC = 1;
  private static final int SIGEV_THREAD_ID = 4;
  private static final int SIGEVENT_BYTES = 64;

  /** {@code struct itimerspec}: the interval, then the delay, each as seconds and nanoseconds. */
  private static final int TIMES_LONGS = 4;

  private static final long NEVER = Arena.global().allocate(JAVA_LONG, TIMES_LONGS).address();

  /** Each postponement is a system call, and often sets the hardware's timer too. */
  private static final long POSTPONE_NS = 150_000;

  /** Longer than an owner that has its CPU takes from one postponement to the next. */
  private static final long DELAY_NS = 250_000;

  private static final long REPEAT_NS = 150_000;

  static {
    Libc.catchAndIgnore(SIGNAL);
  }

  /** Zeros until {@link #enable}, so that the owner's code is compiled for what it does later. */
  private final MemorySegment times = Arena.ofAuto().allocate(JAVA_LONG, TIMES_LONGS);

  private final Thread thread;
  private final int threadId;
  private final int timer;
  private volatile boolean closed;
  private long postponedNs = System.nanoTime() - POSTPONE_NS;

  /** One that does nothing until it is enabled. */
  public Nudger() throws LinuxException {
    CompletableFuture<Integer> started = new CompletableFuture<>();
    thread = Thread.ofPlatform().daemon().name("trieway-nudger").start(() -> stayParked(started));
    threadId = started.join();
    try {
      timer = createTimer(threadId);
    } catch (LinuxException e) {
      endThread();
      throw e;
    }
  }

  private void stayParked(CompletableFuture<Integer> started) {
    started.complete((int) Syscall.GETTID.call(0, 0));
    while (!closed) {
      LockSupport.park();
    }
  }

  private static int createTimer(int threadId) throws LinuxException {
    try (Arena arena = Arena.ofConfined()) {
      // struct sigevent { u64 value; s32 signo, notify, thread_id; ... }
      MemorySegment event = arena.allocate(SIGEVENT_BYTES, Long.BYTES);
      event.set(JAVA_INT, 8, SIGNAL);
      event.set(JAVA_INT, 12, SIGEV_THREAD_ID);
      event.set(JAVA_INT, 16, threadId);
      MemorySegment id = arena.allocate(JAVA_INT);
      long result = Syscall.TIMER_CREATE.call(CLOCK_MONOTONIC, event.address(), id.address());
      Errno.check(result, "create a timer");
      return id.get(JAVA_INT, 0);
    }
  }

  /**
   * Does nothing where the process may have no real-time thread. The timer then stays off, and the
   * owner keeps postponing it, since a branch that is new to its loop would have that compiled
   * again.
   */
  public void enable() {
    if (Scheduling.setRealTime(threadId, true)) {
      times.setAtIndex(JAVA_LONG, 1, REPEAT_NS);
      times.setAtIndex(JAVA_LONG, 3, DELAY_NS);
    }
  }

  /** Says that the owner is running, and means to go on. */
  public void postpone(long nowNs) {
    if (nowNs - postponedNs >= POSTPONE_NS) {
      postponedNs = nowNs;
      Syscall.TIMER_SETTIME.attempt(timer, 0, times.address(), 0);
    }
  }

  /** Says that the owner is about to sleep. */
  public void pause() {
    Syscall.TIMER_SETTIME.attempt(timer, 0, NEVER, 0);
    postponedNs -= POSTPONE_NS;
  }

  @Override
  public void close() {
    Syscall.TIMER_DELETE.call(timer, 0);
    Scheduling.setRealTime(threadId, false);
    endThread();
  }

  private void endThread() {
    closed = true;
    LockSupport.unpark(thread);
  }
}
