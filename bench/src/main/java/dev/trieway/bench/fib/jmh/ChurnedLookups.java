package dev.trieway.bench.fib.jmh;

import dev.trieway.fib.Address;
import java.io.IOException;
import java.util.Arrays;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OperationsPerInvocation;

/**
 * Batch lookups, alone or while a second thread changes the table at a steady rate. Either way some
 * batches are kept for the {@link ChurnAudit}, with one more aimed at the routes that are changing.
 */
@SuppressWarnings("NullAway.Init") // Set in the setup methods.
public class ChurnedLookups extends LoadedFibBenchmark {
  public static final int QUIET = 0;
  public static final int CHURNED = 1;
  public static final int UPDATES_PER_SECOND = 100_000;

  private static final long PAUSE_NS = 200_000;
  private static final int BATCHES_PER_SAMPLE = 1 << 14;

  private final int[] values = new int[FibUnderTest.BATCH];
  private int next;
  private int batches;
  private ChurnAudit audit;
  private volatile long changesDone;
  private volatile boolean churning;
  private CompletableFuture<Double> achievedRate = CompletableFuture.completedFuture(0.0);

  @Override
  void open(WorkloadFiles files) throws IOException {
    audit = new ChurnAudit(read(files.routes()), read(files.changes()));
    super.open(files);
  }

  @Benchmark
  @OperationsPerInvocation(FibUnderTest.BATCH)
  public int[] run() {
    if (++batches % BATCHES_PER_SAMPLE == 0) {
      takeSamples();
    } else {
      probe.lookUpBatch(next, values);
    }
    next += FibUnderTest.BATCH;
    if (next == probe.keyCount()) {
      next = 0;
    }
    return values;
  }

  private void takeSamples() {
    Address[] keys = new Address[FibUnderTest.BATCH];
    Arrays.setAll(keys, i -> probe.key(next + i));
    long before = changesDone;
    probe.lookUpBatch(next, values);
    audit.add(keys, values.clone(), before, changesDone);
    Address[] changing = audit.keysAround(changesDone);
    before = changesDone;
    audit.add(changing, probe.lookUpAll(changing), before, changesDone);
  }

  @Override
  void begin(int variant) {

    churning = variant == CHURNED;
    achievedRate = CompletableFuture.supplyAsync(this::churn, task -> new Thread(task).start());
  }

  /**
   * Returns the updates a second that the writer achieved, the number of answers checked, and the
   * number that were wrong.
   */
  @Override
  double[] end() {
    churning = false;
    double rate = achievedRate.join();
    double[] counts = audit.judge();
    return new double[] {rate, counts[0], counts[1]};
  }

  private double churn() {
    long startNs = System.nanoTime();
    long doneBefore = changesDone;
    long done = 0;
    while (churning) {
      long due = (System.nanoTime() - startNs) * UPDATES_PER_SECOND / 1_000_000_000;
      for (; done < due && churning; done++) {
        changes.step();
        changesDone = doneBefore + done + 1;
      }
      LockSupport.parkNanos(PAUSE_NS);
    }
    return done * 1e9 / Math.max(1, System.nanoTime() - startNs);
  }
}
