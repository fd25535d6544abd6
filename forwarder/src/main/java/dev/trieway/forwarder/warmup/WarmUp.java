package dev.trieway.forwarder.warmup;

import dev.trieway.forwarder.linux.Cpus;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Has HotSpot compile the packet loop, once for each JVM.
 *
 * <p>C2 leaves out a branch that it never saw taken, and throws the code away when a packet takes
 * it. So the loop first runs in a {@link Rehearsal}, on tables and ports of its own, with every
 * kind of packet in the mix from the start. What is still uncompiled when the start stops waiting
 * is compiled while traffic flows. docs/performance.md gives the packet loss that each part
 * prevents.
 */
public final class WarmUp {
  /** HotSpot looks at a method once in 1,024 calls, and much of the loop runs once a batch. */
  private static final int BATCHES_PER_BURST = 1_100;

  /** Enough to pass C2's threshold of 5,000 calls. */
  private static final int LEAST_BURSTS = 7;

  /** HotSpot forgets a queued method that has not run for 50 ms. */
  private static final long PAUSE_NS = TimeUnit.MILLISECONDS.toNanos(10);

  private static final int BATCHES_PER_PAUSE = 32;

  /** The longest that {@link #finish} delays a start. On a slow machine traffic does the rest. */
  private static final long MAX_FINISH_NS = TimeUnit.MILLISECONDS.toNanos(700);

  /** The same after a long load: the rehearsal is over, and C2 is mostly busy with the loader. */
  private static final long MAX_LATE_FINISH_NS = TimeUnit.MILLISECONDS.toNanos(300);

  private static final long LONG_LOAD_NS = TimeUnit.MILLISECONDS.toNanos(1_200);

  /** Ends a rehearsal whose router never got as far as {@link #finish}. */
  private static final long MAX_NS = TimeUnit.SECONDS.toNanos(30);

  private static @Nullable WarmUp instance;

  private final CompletableFuture<Void> rehearsed;
  private final AtomicBoolean finishing = new AtomicBoolean();
  private final long startNs = System.nanoTime();
  private volatile long deadlineNs = startNs + MAX_NS;
  private volatile BooleanSupplier stopping = () -> false;

  private WarmUp() {
    Thread.Builder thread = Thread.ofPlatform().daemon().name("trieway-warm-up");
    rehearsed = CompletableFuture.runAsync(this::rehearse, thread::start);
  }

  /** Starts the rehearsal on a thread of its own, unless it has started. */
  public static void begin() {
    started();
  }

  /**
   * Returns when the compiler has done its work, or has had its time. Call it after loading routes
   * and before opening ports.
   *
   * @param stopping ends the wait early
   */
  public static void finish(BooleanSupplier stopping) {
    WarmUp warmUp = started();
    if (warmUp.finishing.compareAndSet(false, true)) {
      warmUp.stopping = stopping;
      long nowNs = System.nanoTime();
      boolean late = nowNs - warmUp.startNs > LONG_LOAD_NS;
      warmUp.deadlineNs = nowNs + (late ? MAX_LATE_FINISH_NS : MAX_FINISH_NS);
    }
    warmUp.rehearsed.join();
  }

  private static synchronized WarmUp started() {
    if (instance == null) {
      instance = new WarmUp();
    }
    return instance;
  }

  /**
   * Compiled lookups assume that no other kinds of memory segment exist than those loaded so far. A
   * port that brought a new kind would have them thrown away just as traffic starts.
   */
  private static void loadKindsOfSegment() {
    try (Arena confined = Arena.ofConfined()) {
      confined.allocate(1).copyFrom(MemorySegment.ofArray(new byte[1]));
      Arena.ofAuto().allocate(8).copyFrom(MemorySegment.ofArray(new long[1]));
    }
  }

  private void rehearse() {
    loadKindsOfSegment();
    try (Rehearsal rehearsal = new Rehearsal()) {
      untilCompiled(rehearsal::runBatch);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /**
   * A long queue raises HotSpot's thresholds, so the last bursts wait for the queue to empty. The
   * more batches run meanwhile, the sooner their methods come to its head.
   */
  private void untilCompiled(Runnable work) {
    run(work, (LEAST_BURSTS - 1) * BATCHES_PER_BURST);
    do {
      while (hasTime() && Cpus.isCompiling()) {
        LockSupport.parkNanos(PAUSE_NS);
        run(work, BATCHES_PER_PAUSE);
      }
      run(work, BATCHES_PER_BURST);
    } while (hasTime() && Cpus.isCompiling());
  }

  private void run(Runnable work, int times) {
    for (int i = 0; i < times && hasTime(); i++) {
      work.run();
    }
  }

  private boolean hasTime() {
    return deadlineNs - System.nanoTime() > 0 && !stopping.getAsBoolean();
  }
}
