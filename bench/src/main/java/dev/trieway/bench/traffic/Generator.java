package dev.trieway.bench.traffic;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.run.Background;
import dev.trieway.bench.run.Placement;
import dev.trieway.forwarder.linux.Cpus;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;

/** A link, and the pinned thread that drives it. A wrong frame becomes a fault of the case. */
public final class Generator implements AutoCloseable {
  private final ExecutorService thread =
      Executors.newSingleThreadExecutor(Thread.ofPlatform().daemon().name("generator").factory());
  private final String name;
  private final int cpu;
  private final Result result;
  private final Future<TrafficLoop> loop;

  /**
   * Begins to open the link, which may wait for the other side to start.
   *
   * @param name what is under test
   */
  public Generator(
      String name, Callable<GeneratorLink> opener, Expectation expectation, Result result)
      throws IOException {
    this.name = name;
    cpu = Placement.find().generator();
    this.result = result;
    loop =
        thread.submit(() -> {
          Cpus.pin(cpu);
          return new TrafficLoop(opener.call(), expectation);
        });
  }

  public String name() {
    return name;
  }

  /** Sends as fast as packets come back. */
  public Trial saturate(TrafficPattern traffic, Duration duration) throws IOException {
    TrafficLoop open = Background.await(loop);
    return checked(Background.await(thread.submit(() -> open.saturate(traffic, duration))));
  }

  /**
   * Sends at a fixed rate. Meanwhile this JVM's compiler threads are confined to the generator's
   * CPU, since on the router's CPU they would make it lose packets.
   */
  public Trial offer(TrafficPattern traffic, double perSecond, Duration duration)
      throws IOException {
    TrafficLoop open = Background.await(loop);
    Cpus.confineCompilers(List.of(cpu));
    try {
      return checked(
          Background.await(thread.submit(() -> open.offer(traffic, perSecond, duration))));
    } finally {
      Cpus.confineCompilers(Cpus.allowed());
    }
  }

  private Trial checked(Trial trial) {
    if (trial.arrivals().wrong() > 0 && result.faults().isEmpty()) {
      result.fault(
          "%s: %,d wrong packets; %s"
              .formatted(name, trial.arrivals().wrong(), trial.arrivals().firstFault()));
    }
    return trial;
  }

  /** The link closes on its own thread, after any trial that is still using its memory. */
  @Override
  public void close() {
    loop.cancel(true);
    if (loop.state() == Future.State.SUCCESS) {
      thread.execute(loop.resultNow()::close);
    }
    thread.shutdown();
  }
}
