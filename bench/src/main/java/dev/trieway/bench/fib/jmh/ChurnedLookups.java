package dev.trieway.bench.fib.jmh;

import dev.trieway.bench.table.Routes;
import dev.trieway.fib.Address;
import dev.trieway.fib.FibOptions;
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
public class ChurnedLookups extends Trie {
  public static final int QUIET = 0;
  public static final int CHURNED = 1;
  public static final int UPDATES_PER_SECOND = 100_000;

  private static final long PAUSE_NS = 200_000;
  private static final int BATCHES_PER_SAMPLE = 1 << 14;

  private final int[] values = new int[Subject.BATCH];
  private int next;
  private int batches;
  private ChurnAudit audit;
  private volatile long changesDone;
  private volatile boolean churning;
  private CompletableFuture<Double> achievedRate = CompletableFuture.completedFuture(0.0);

  @Override
  Subject load(int variant, FibOptions options, Routes table, Routes changeList) {
    audit = new ChurnAudit(table, changeList);
    return super.load(variant, options, table, changeList);
  }

  @Benchmark
  @OperationsPerInvocation(Subject.BATCH)
  public int[] run() {
    if (++batches % BATCHES_PER_SAMPLE == 0) {
      takeSamples();
    } else {
      probe.lookUpBatch(next, values);
    }
    next += Subject.BATCH;
    if (next == probe.keyCount()) {
      next = 0;
    }
    return values;
  }

  private void takeSamples() {
    Address[] keys = new Address[Subject.BATCH];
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
    super.begin(0);
    churning = variant == CHURNED;
    achievedRate = CompletableFuture.supplyAsync(this::churn, task -> new Thread(task).start());
  }

  /** Gives the updates a second that the writer achieved, the answers checked, and the wrong. */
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
