package dev.trieway.bench.fib.jmh;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;

/** Batch lookups, alone or while a second thread changes the table at a steady rate. */
public class ChurnedLookups extends BatchLookups {
  public static final int QUIET = 0;
  public static final int CHURNED = 1;
  public static final int UPDATES_PER_SECOND = 100_000;

  private static final long PAUSE_NS = 200_000;

  private volatile boolean churning;
  private CompletableFuture<Double> achievedRate = CompletableFuture.completedFuture(0.0);

  @Override
  void begin(int variant) {
    super.begin(0);
    churning = variant == CHURNED;
    achievedRate = CompletableFuture.supplyAsync(this::churn, task -> new Thread(task).start());
  }

  /** Gives the updates a second that the writer achieved. */
  @Override
  double[] end() {
    churning = false;
    return new double[] {achievedRate.join()};
  }

  private double churn() {
    long startNs = System.nanoTime();
    long done = 0;
    while (churning) {
      long due = (System.nanoTime() - startNs) * UPDATES_PER_SECOND / 1_000_000_000;
      for (; done < due && churning; done++) {
        changes.step();
      }
      LockSupport.parkNanos(PAUSE_NS);
    }
    return done * 1e9 / Math.max(1, System.nanoTime() - startNs);
  }
}
