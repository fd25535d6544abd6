package dev.trieway.forwarder.warmup;

import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.linux.Scheduling;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.memif.MemifPort;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Set;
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
 * kind of packet in the mix from the start. The lookups then run on the real tables too.
 *
 * <p>What is left then, the JIT does on a spare CPU while the kernel's buffers hold the packets. A
 * memif ring holds too few for that, and some machines have no spare CPU. In those cases the start
 * waits for the compiler, and has a {@link PortRehearsal} as well.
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

  /** The same where it has to wait for the compiler. */
  private static final long MAX_THOROUGH_FINISH_NS = TimeUnit.SECONDS.toNanos(10);

  private static final long MAX_SETTLE_NS = TimeUnit.MILLISECONDS.toNanos(300);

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
   * and before opening ports. It touches no counter of the dataplane.
   *
   * @param portTypes the types of the ports that will be opened
   * @param stopping ends the wait early
   */
  public static void finish(Dataplane dataplane, Set<String> portTypes, BooleanSupplier stopping) {
    WarmUp warmUp = started();
    if (warmUp.finishing.compareAndSet(false, true)) {
      warmUp.stopping = stopping;
      warmUp.finishFor(dataplane, portTypes);
    }
    warmUp.rehearsed.join();
  }

  /**
   * Lets a start that waits for the compiler come to rest, once its ports are open: a memif peer
   * that is there connects, and the JIT ends what that sets off.
   */
  public static void settle(Dataplane dataplane, Set<String> portTypes) {
    if (isThorough(dataplane, portTypes)) {
      pauseWhile(() -> dataplane.ports().stream().anyMatch(WarmUp::awaitsPeer));
      LockSupport.parkNanos(PAUSE_NS);
      pauseWhile(WarmUp::isCompiling);
    }
  }

  private static boolean awaitsPeer(Port port) {
    return port.driver() instanceof MemifPort && !port.hasCarrier();
  }

  private static void pauseWhile(BooleanSupplier condition) {
    for (long left = MAX_SETTLE_NS; left > 0 && condition.getAsBoolean(); left -= PAUSE_NS) {
      LockSupport.parkNanos(PAUSE_NS);
    }
  }

  private static boolean isThorough(Dataplane dataplane, Set<String> portTypes) {
    return portTypes.contains("memif") || !dataplane.hasSpareCpu();
  }

  private void finishFor(Dataplane dataplane, Set<String> portTypes) {
    boolean thorough = isThorough(dataplane, portTypes);
    long nowNs = System.nanoTime();
    long briefNs = nowNs - startNs > LONG_LOAD_NS ? MAX_LATE_FINISH_NS : MAX_FINISH_NS;
    deadlineNs = nowNs + (thorough ? MAX_THOROUGH_FINISH_NS : briefNs);
    Dataplane.Table main = dataplane.table(PortSettings.MAIN_TABLE);
    if (main != null) {
      try (SampleLookups lookups = new SampleLookups(main.ipv4(), main.ipv6())) {
        untilCompiled(lookups::runBatch, BATCHES_PER_BURST, BATCHES_PER_BURST);
      }
    }
    if (thorough) {
      rehearsed.join();
      if (portTypes.contains("udp") && hasTime()) {
        rehearsePorts(PortRehearsal::udp);
      }
      if (portTypes.contains("memif") && hasTime()) {
        rehearsePorts(PortRehearsal::memif);
      }
      // Else the first collection under traffic would have all the start's survivors to copy.
      System.gc();
    }
  }

  private void rehearsePorts(PortRehearsal.Wiring wiring) {
    try (PortRehearsal ports = new PortRehearsal(wiring)) {
      untilCompiled(ports::runLaps, BATCHES_PER_BURST / PortRehearsal.BATCHES_PER_CALL, 1);
    } catch (IOException noLoopback) {
      // The router's own ports may work all the same, and their first packets warm them.
    }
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
      untilCompiled(rehearsal::runBatch, BATCHES_PER_BURST, BATCHES_PER_PAUSE);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /**
   * A long queue raises HotSpot's thresholds, so the last bursts wait for the queue to empty. The
   * more batches run meanwhile, the sooner their methods come to its head.
   */
  private void untilCompiled(Runnable work, int callsPerBurst, int callsPerPause) {
    run(work, (LEAST_BURSTS - 1) * callsPerBurst);
    do {
      while (hasTime() && isCompiling()) {
        LockSupport.parkNanos(PAUSE_NS);
        run(work, callsPerPause);
      }
      run(work, callsPerBurst);
    } while (hasTime() && isCompiling());
  }

  /** Java has no interface that says what HotSpot's compilers are doing. */
  private static boolean isCompiling() {
    return Scheduling.tasks().stream().anyMatch(task -> task.runnable() && task.isCompiler());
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
