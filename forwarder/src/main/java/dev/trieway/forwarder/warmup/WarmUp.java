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
 * it. So the loop first runs in a {@link Rehearsal}, on tables and ports of its own, with every kind
 * of packet in the mix from the start.
 */
public final class WarmUp {
  /** Past HotSpot's threshold of 5,000 calls, for what runs once a batch. */
  private static final int BATCHES = 8_000;

  /** A bound for slow machines. */
  private static final long MAX_NS = TimeUnit.MILLISECONDS.toNanos(700);

  /** The pause after some batches, in which a compiler thread gets the CPU. */
  private static final long PAUSE_NS = TimeUnit.MILLISECONDS.toNanos(1);

  private static final int BATCHES_PER_PAUSE = 64;
  private static final int LOOKUP_BATCHES = 2_000;

  private static @Nullable CompletableFuture<Void> done;

  private WarmUp() {}

  /** {@return the rehearsal's end} It starts on a thread of its own, unless it has started. */
  public static synchronized CompletableFuture<Void> begin() {
    if (done == null) {
      done =
          CompletableFuture.runAsync(
              WarmUp::rehearse, Thread.ofPlatform().daemon().name("trieway-warm-up")::start);
    }
    return done;
  }

  private static void rehearse() {
    try (Rehearsal rehearsal = new Rehearsal()) {
      long startNs = System.nanoTime();
      for (int i = 1; i <= BATCHES && System.nanoTime() - startNs < MAX_NS; i++) {
        rehearsal.runBatch();
        if (i % BATCHES_PER_PAUSE == 0) {
          LockSupport.parkNanos(PAUSE_NS);
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Looks random addresses up in real FIBs, whose nodes may be of kinds that the rehearsal lacks. */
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
