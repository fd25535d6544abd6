package dev.trieway.forwarder.warmup;

import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.forwarder.port.PacketBatch;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Has HotSpot compile the packet loop, once for each JVM.
 *
 * <p>C2 leaves out a branch that it never saw taken, and throws the code away when a packet takes
 * it. So the loop first runs in a {@link Rehearsal}, on tables and ports of its own, with every
 * kind of packet in the mix from the start.
 */
public final class WarmUp {
  /** HotSpot looks at a method once in 1,024 calls, and much of the loop runs once a batch. */
  private static final int BATCHES_PER_BURST = 1_100;

  /** Enough to pass C2's threshold of 5,000 calls. */
  private static final int LEAST_BURSTS = 8;

  /** HotSpot forgets a queued method that has not run for 50 ms. */
  private static final long PAUSE_NS = TimeUnit.MILLISECONDS.toNanos(10);

  private static final int BATCHES_PER_PAUSE = 28;

  /** The longest that {@link #finish} delays a start. On a slow machine traffic does the rest. */
  private static final long MAX_FINISH_NS = TimeUnit.MILLISECONDS.toNanos(800);

  /** Ends a rehearsal whose router never got as far as {@link #finish}. */
  private static final long MAX_NS = TimeUnit.SECONDS.toNanos(30);

  private static final int LOOKUP_BATCHES = 1_100;

  private static @Nullable WarmUp instance;

  private final CompletableFuture<Void> done;
  private volatile long deadlineNs = System.nanoTime() + MAX_NS;

  private WarmUp() {
    Thread.Builder thread = Thread.ofPlatform().daemon().name("trieway-warm-up");
    done = CompletableFuture.runAsync(this::rehearse, thread::start);
  }

  /** Starts the rehearsal on a thread of its own, unless it has started. */
  public static void begin() {
    started();
  }

  /** Returns when the compiler has done what the rehearsal gave it, or has had its time. */
  public static void finish() {
    WarmUp warmUp = started();
    warmUp.deadlineNs = System.nanoTime() + MAX_FINISH_NS;
    warmUp.done.join();
  }

  private static synchronized WarmUp started() {
    if (instance == null) {
      instance = new WarmUp();
    }
    return instance;
  }

  /** A long queue raises HotSpot's thresholds, so each burst waits for the queue to empty. */
  private void rehearse() {
    try (Rehearsal rehearsal = new Rehearsal()) {
      boolean compiling = true;
      for (int burst = 0; (burst < LEAST_BURSTS || compiling) && hasTime(); burst++) {
        run(rehearsal, BATCHES_PER_BURST);
        compiling = CompilerThreads.areBusy();
        while (burst >= LEAST_BURSTS - 1 && CompilerThreads.areBusy() && hasTime()) {
          LockSupport.parkNanos(PAUSE_NS);
          run(rehearsal, BATCHES_PER_PAUSE);
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private void run(Rehearsal rehearsal, int batches) {
    for (int i = 0; i < batches && hasTime(); i++) {
      rehearsal.runBatch();
    }
  }

  private boolean hasTime() {
    return deadlineNs - System.nanoTime() > 0;
  }

  /**
   * Looks random addresses up in real FIBs, whose nodes may be of kinds that the rehearsal lacks.
   */
  public static void lookups(Ipv4Fib ipv4Fib, Ipv6Fib ipv6Fib) {
    SplittableRandom random = new SplittableRandom(1);
    int[] addresses = new int[PacketBatch.CAPACITY];
    long[] highs = new long[addresses.length];
    int[] values = new int[addresses.length];
    try (Ipv4Fib.Reader ipv4 = ipv4Fib.reader();
        Ipv6Fib.Reader ipv6 = ipv6Fib.reader()) {
      for (int round = 0; round < LOOKUP_BATCHES; round++) {
        for (int i = 0; i < addresses.length; i++) {
          addresses[i] = random.nextInt();
          // Nearly all IPv6 routes lie in 2000::/4.
          highs[i] = 2L << 60 | random.nextLong() >>> 4;
        }
        ipv4.lookup(addresses, values, values.length);
        ipv6.lookup(highs, highs, values, values.length);
        values[0] = ipv4.lookup(addresses[0]) + ipv6.lookup(highs[0], 0);
      }
    }
  }
}
