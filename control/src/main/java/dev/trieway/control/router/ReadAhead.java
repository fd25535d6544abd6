package dev.trieway.control.router;

import dev.trieway.config.route.Route;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CancellationException;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Reads routes on a thread of its own, a bounded distance ahead of the thread that installs them.
 * So parsing overlaps with the rest of the start, and an input that never ends does not block a
 * stop.
 */
public final class ReadAhead implements Router.RouteFeed, AutoCloseable {
  private static final int BATCH = 1000;
  private static final int BATCHES_PER_REPORT = 2000;
  private static final int QUEUED_BATCHES = 16;
  private static final int STOP_POLL_MS = 50;

  /** An empty batch marks the end. */
  private final BlockingQueue<List<Route>> queue = new ArrayBlockingQueue<>(QUEUED_BATCHES);

  private final BooleanSupplier stopping;
  private final Thread reader;
  private List<Route> filling = new ArrayList<>(BATCH);
  private volatile @Nullable Failure failure;

  public ReadAhead(Router.RouteFeed routes, BooleanSupplier stopping) {
    this.stopping = stopping;
    reader = Thread.ofPlatform().daemon().name("trieway-reader").unstarted(() -> read(routes));
    reader.start();
  }

  /** Throws {@link CancellationException} once the router is stopping. */
  @Override
  public void feed(Consumer<Route> sink) {
    long batches = 0;
    for (List<Route> batch = take(); !batch.isEmpty(); batch = take()) {
      batch.forEach(sink);
      if (++batches % BATCHES_PER_REPORT == 0) {
        Log.info("read " + Amounts.counted(batches * BATCH, "route") + " so far");
        Systemd.stillStarting();
      }
    }
    if (failure != null) {
      throw failure;
    }
  }

  @Override
  public void close() {
    reader.interrupt();
  }

  private void read(Router.RouteFeed routes) {
    try {
      routes.feed(this::add);
      if (!filling.isEmpty()) {
        put(filling);
      }
    } catch (RuntimeException | Error e) {
      failure = Failure.of(e);
    }
    try {
      queue.put(List.of());
    } catch (InterruptedException closed) {
      Thread.currentThread().interrupt();
    }
  }

  private void add(Route route) {
    filling.add(route);
    if (filling.size() == BATCH) {
      put(filling);
      filling = new ArrayList<>(BATCH);
    }
  }

  private void put(List<Route> batch) {
    try {
      queue.put(batch);
    } catch (InterruptedException closed) {
      Thread.currentThread().interrupt();
      throw new CancellationException();
    }
  }

  private List<Route> take() {
    try {
      while (!stopping.getAsBoolean()) {
        List<Route> batch = queue.poll(STOP_POLL_MS, TimeUnit.MILLISECONDS);
        if (batch != null) {
          return batch;
        }
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
    throw new CancellationException();
  }
}
