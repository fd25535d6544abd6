package dev.trieway.forwarder;

import dev.trieway.forwarder.linux.Cpus;
import dev.trieway.forwarder.linux.Scheduling;
import dev.trieway.forwarder.loop.PacketLoop;
import dev.trieway.forwarder.loop.PortState;
import dev.trieway.forwarder.observe.PortCounters;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.table.NextHopTable;
import io.netty.channel.IoEventLoop;
import io.netty.channel.ManualIoEventLoop;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.util.concurrent.FastThreadLocalThread;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import org.agrona.concurrent.AgentRunner;
import org.agrona.concurrent.AgentTerminationException;
import org.agrona.concurrent.NoOpIdleStrategy;

/** A forwarding thread, and the tasks that other threads run on it. */
final class Worker {
  static final String NAME = "trieway-worker-";

  /** Work that may fail to open something. */
  interface Task {
    void run() throws IOException;
  }

  private final int index;
  private final DataplaneSettings settings;
  private final boolean sharesCpu;
  private final WorkerEvents events;
  private final PacketLoop loop;
  private final ManualIoEventLoop eventLoop;
  private final DutyCycle cycle;
  private final Thread thread;
  private final CompletableFuture<Void> stopped = new CompletableFuture<>();

  Worker(
      int index,
      DataplaneSettings settings,
      boolean sharesCpu,
      NextHopTable nextHops,
      WorkerEvents events)
      throws IOException {
    this.index = index;
    this.settings = settings;
    this.sharesCpu = sharesCpu;
    this.events = events;
    double icmpRate = (double) settings.icmpRate() / settings.workers();
    loop = new PacketLoop(index, nextHops.reader(index), icmpRate, events::unresolved);
    thread = new FastThreadLocalThread(this::runAgent, NAME + index);
    thread.setDaemon(true);
    eventLoop = new ManualIoEventLoop(thread, EpollIoHandler.newFactory());
    cycle = new DutyCycle(thread.getName(), loop, eventLoop, settings.busyPoll(), sharesCpu);
  }

  void start() throws IOException {
    thread.start();
    if (!settings.cpus().isEmpty()) {
      call(() -> Cpus.pin(settings.cpus().get(index)));
    }
    if (sharesCpu) {
      call(Scheduling::minimizeWakeUpLatency);
    }
  }

  private void runAgent() {
    try {
      // The agent sleeps by itself, in epoll.
      new AgentRunner(NoOpIdleStrategy.INSTANCE, this::failed, null, cycle).run();
    } finally {
      stopped.complete(null);
    }
  }

  private void failed(Throwable error) {
    if (!(error instanceof AgentTerminationException)) {
      loop.failed(error);
    }
  }

  /** Runs a task on the worker, waits for it, and throws what it threw. */
  void call(Task task) throws IOException {
    Callable<Boolean> callable =
        () -> {
          task.run();
          return true;
        };
    eventLoop.submit(callable).syncUninterruptibly();
  }

  void run(Runnable task) {
    eventLoop.submit(task).syncUninterruptibly();
  }

  boolean responds(Duration timeout) {
    try {
      return eventLoop
          .submit(() -> {})
          .awaitUninterruptibly(timeout.toNanos(), TimeUnit.NANOSECONDS);
    } catch (RejectedExecutionException e) {
      return false;
    }
  }

  void stop() {
    eventLoop.execute(cycle::stop);
    stopped.join();
  }

  // The methods below run on the worker's thread.

  PacketLoop loop() {
    return loop;
  }

  void open(Port port) throws IOException {
    PortState state = new PortState(port.number, port.name(), port.driver(), port.carrier);
    loop.configure(state, port.settings);
    PortQueue queue = port.driver().open(new Context(port, state));
    loop.addPort(state, queue);
    cycle.add(queue);
  }

  void openSubPort(Port port, Port parent) {
    loop.addSubPort(port.number, port.name(), parent.number, port.vlan(), port.settings);
  }

  void configure(Port port) {
    PortState state = loop.port(port.number);
    if (state != null) {
      loop.configure(state, port.settings);
    }
  }

  void close(Port port, PortCounters finalCounts) {
    PortState state = loop.port(port.number);
    if (state != null) {
      loop.removePort(state);
      finalCounts.add(state.counters());
      if (port.parent() == null) {
        cycle.remove(state.queue());
        state.queue().close();
      }
    }
  }

  private final class Context implements QueueContext {
    private final Port port;
    private final PortState state;

    Context(Port port, PortState state) {
      this.port = port;
      this.state = state;
    }

    @Override
    public int worker() {
      return index;
    }

    @Override
    public int workers() {
      return settings.workers();
    }

    @Override
    public IoEventLoop eventLoop() {
      return eventLoop;
    }

    @Override
    public void forward(PacketBatch batch) {
      loop.forward(state, batch);
    }

    @Override
    public void count(PortCounter counter, long amount) {
      state.counters().add(counter, amount);
    }

    @Override
    public void carrier(boolean up) {
      port.driver().onCarrier(up);
      port.carrier.set(up);
      events.carrierChanged();
    }

    @Override
    public boolean isCarrierHandled() {
      return events.areCarriersHandled();
    }
  }
}
