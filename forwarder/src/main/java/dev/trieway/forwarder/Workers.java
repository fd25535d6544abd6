package dev.trieway.forwarder;

import dev.trieway.forwarder.linux.Cpus;
import dev.trieway.forwarder.table.NextHopTable;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;

/** The forwarding threads of a {@link Dataplane}. */
final class Workers {
  private final List<Worker> workers = new CopyOnWriteArrayList<>();
  private volatile boolean stopped;

  /** Starts the threads. If this throws, {@link #stop} ends those that have started. */
  void start(DataplaneSettings settings, NextHopTable nextHops, WorkerEvents events)
      throws IOException {
    // With no CPU to spare, a worker must yield to the other threads, unless it polls busily.
    boolean sharesCpus = !settings.leavesSpareCpu(Cpus.allowed()) && !settings.busyPoll();
    for (int index = 0; index < settings.workers(); index++) {
      Worker worker = new Worker(index, settings, sharesCpus, nextHops, events);
      workers.add(worker);
      worker.start();
    }
  }

  int size() {
    return workers.size();
  }

  /** Runs a task on each worker in turn, between two batches. After a stop it does nothing. */
  void runOnEach(Consumer<Worker> task) {
    if (!stopped) {
      workers.forEach(worker -> worker.run(() -> task.accept(worker)));
    }
  }

  void openQueues(Port port) throws IOException {
    for (Worker worker : workers) {
      worker.call(() -> worker.open(port));
    }
  }

  boolean areResponsive(Duration timeout) {
    return workers.stream().allMatch(worker -> worker.responds(timeout));
  }

  boolean isStopped() {
    return stopped;
  }

  void stop() {
    stopped = true;
    workers.forEach(Worker::stop);
  }
}
