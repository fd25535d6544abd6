package dev.trieway.bench.traffic;

import dev.trieway.bench.report.Result;
import dev.trieway.forwarder.linux.Cpus;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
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
      String name, int cpu, Callable<Link> opener, Expectation expectation, Result result) {
    this.name = name;
    this.cpu = cpu;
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
  public Trial saturate(Traffic traffic, Duration duration) throws IOException {
    TrafficLoop open = await(loop);
    return checked(await(thread.submit(() -> open.saturate(traffic, duration))));
  }

  /**
   * Sends by a timetable. Meanwhile our compilers share our CPU: on that of the side under test
   * they would cause its loss. At other times they are free, so that this code gets compiled.
   */
  public Trial offer(Traffic traffic, Offer offer) throws IOException {
    TrafficLoop open = await(loop);
    Cpus.confineCompilers(List.of(cpu));
    try {
      return checked(await(thread.submit(() -> open.offer(traffic, offer))));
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

  private static <T> T await(Future<T> task) throws IOException {
    try {
      return task.get();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException();
    } catch (ExecutionException e) {
      throw e.getCause() instanceof IOException cause ? cause : new IOException(e.getCause());
    }
  }
}
