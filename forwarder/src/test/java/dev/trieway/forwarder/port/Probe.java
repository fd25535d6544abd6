package dev.trieway.forwarder.port;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.memory.Mem;
import io.netty.channel.IoEventLoop;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.ValueLayout;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.function.Predicate;

/** Runs a driver on real workers, and lets a test stand in for the packet loop. */
public final class Probe implements AutoCloseable {
  public static final Duration PATIENCE = Duration.ofSeconds(30);

  /** A frame as the driver handed it over. */
  public record Received(byte[] bytes, long offload, int vlanTag, int worker) {}

  private final Dataplane dataplane;
  private final List<Context> contexts = new CopyOnWriteArrayList<>();
  private final List<PortQueue> queues = new CopyOnWriteArrayList<>();
  private final BlockingQueue<Received> received = new LinkedBlockingQueue<>(100_000);
  private final AtomicLongArray counts = new AtomicLongArray(PortCounter.values().length);
  private volatile Predicate<byte[]> filter = _ -> true;
  private volatile boolean carrier = true;

  public Probe(PortDriver driver, int workers) throws IOException {
    dataplane = Dataplane.start(TestRouter.settings(workers, 1000));
    try {
      dataplane.addPort("probe", PortSettings.DEFAULTS, new Wrapper(driver));
    } catch (IOException e) {
      dataplane.close();
      throw e;
    }
  }

  /** Ignores other frames from now on. */
  public Probe keeping(Predicate<byte[]> wanted) {
    filter = wanted;
    received.removeIf(frame -> !wanted.test(frame.bytes()));
    return this;
  }

  public Received next() throws InterruptedException {
    Received frame = received.poll(PATIENCE.toSeconds(), TimeUnit.SECONDS);
    assertThat(frame).as("the next frame").isNotNull();
    return frame;
  }

  /** Returns how many frames were received and not yet taken. */
  public int waiting() {
    return received.size();
  }

  public void send(byte[]... frames) {
    assertThat(offer(0, Offload.NONE, frames)).as("frames taken").isEqualTo(frames.length);
  }

  /** Sends one batch from a worker, and returns how many frames were taken. */
  public int offer(int worker, long offload, byte[]... frames) {
    try (Arena arena = Arena.ofConfined()) {
      PacketBatch batch = batchOf(arena, offload, frames);
      return CompletableFuture.supplyAsync(
              () -> queues.get(worker).send(batch), contexts.get(worker).eventLoop())
          .join();
    }
  }

  public static PacketBatch batchOf(Arena arena, long offload, byte[]... frames) {
    PacketBatch batch = new PacketBatch();
    for (byte[] frame : frames) {
      batch.add(
          arena.allocateFrom(ValueLayout.JAVA_BYTE, frame).address(), frame.length, offload, 0);
    }
    return batch;
  }

  /** Keeps the first worker from its queue while an action runs. */
  public void whileStalled(Runnable action) {
    Semaphore stalled = new Semaphore(0);
    Semaphore resume = new Semaphore(0);
    contexts
        .getFirst()
        .eventLoop()
        .execute(() -> {
          stalled.release();
          resume.acquireUninterruptibly();
        });
    stalled.acquireUninterruptibly();
    try {
      action.run();
    } finally {
      resume.release();
    }
  }

  public long count(PortCounter counter) {
    dataplane.counters();
    return counts.get(counter.ordinal());
  }

  public void awaitCount(PortCounter counter, long expected) throws IOException {
    Deadline deadline = Deadline.after(PATIENCE);
    while (count(counter) < expected) {
      deadline.pause(counter + " is " + count(counter));
    }
    assertThat(count(counter)).as(counter.label()).isEqualTo(expected);
  }

  public void awaitCarrier(boolean up) throws IOException {
    Deadline deadline = Deadline.after(PATIENCE);
    while (carrier != up) {
      deadline.pause("the carrier has not changed");
    }
  }

  /** Waits until the first worker leaves the CPU alone, which it cannot while an event is stuck. */
  public void awaitAsleep() throws IOException {
    long thread =
        CompletableFuture.supplyAsync(Thread::currentThread, contexts.getFirst().eventLoop())
            .join()
            .threadId();
    Deadline deadline = Deadline.after(PATIENCE);
    long lastNs = -1;
    for (int quiet = 0; quiet < 10; ) {
      deadline.pause("the worker still spins");
      long usedNs = ManagementFactory.getThreadMXBean().getThreadCpuTime(thread);
      quiet = usedNs == lastNs ? quiet + 1 : 0;
      lastNs = usedNs;
    }
  }

  @Override
  public void close() {
    dataplane.close();
  }

  private final class Wrapper implements PortDriver {
    private final PortDriver driver;

    Wrapper(PortDriver driver) {
      this.driver = driver;
    }

    @Override
    public String type() {
      return driver.type();
    }

    @Override
    public LinkType linkType() {
      return driver.linkType();
    }

    @Override
    public void prepare(int workers) throws IOException {
      driver.prepare(workers);
    }

    @Override
    public PortQueue open(QueueContext real) throws IOException {
      contexts.add(new Context(real.worker(), real.workers(), real.eventLoop(), Probe.this));
      queues.add(driver.open(contexts.getLast()));
      return queues.getLast();
    }

    @Override
    public void close() {
      driver.close();
    }
  }

  private record Context(int worker, int workers, IoEventLoop eventLoop, Probe probe)
      implements QueueContext {
    @Override
    public void forward(PacketBatch batch) {
      for (int i = 0; i < batch.size(); i++) {
        byte[] bytes = Mem.getBytes(batch.address(i), batch.length(i));
        if (probe.filter.test(bytes)) {
          probe.received.offer(new Received(bytes, batch.offload(i), batch.vlanTag(i), worker));
        }
      }
      batch.clear();
    }

    @Override
    public void count(PortCounter counter, long amount) {
      probe.counts.addAndGet(counter.ordinal(), amount);
    }

    @Override
    public boolean isCarrierHandled() {
      return true;
    }

    @Override
    public void carrier(boolean up) {
      probe.carrier = up;
    }
  }
}
