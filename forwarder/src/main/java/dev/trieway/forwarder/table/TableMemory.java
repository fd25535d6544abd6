package dev.trieway.forwarder.table;

import dev.trieway.fib.Fib;
import dev.trieway.fib.shared.SharedTries;
import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Cpus;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/**
 * Allocates the tables' memory: private at first, and in BPF maps once the kernel path starts.
 * Threads that add or free records hold its monitor, and so wait while a table moves. A failover, a
 * port's settings, the lease, the readers and the program loader do not take it.
 */
public final class TableMemory {
  /** Before Linux 6.0, no value of a map could be this large. */
  private static final int LARGE_VALUE_BYTES = (4 << 20) + 64;

  final GracePeriod grace;
  private final List<RecordArray> regions = new ArrayList<>();
  private final List<CounterRows> counterRows = new ArrayList<>();
  private volatile boolean shared;
  private volatile int cpus;
  private volatile Runnable moved = () -> {};

  TableMemory(int workers) {
    grace = new GracePeriod(workers);
  }

  public GracePeriod grace() {
    return grace;
  }

  /**
   * Moves the records and counters into BPF maps.
   *
   * @param onMove returns when every program has followed a table to its new area
   */
  public synchronized void share(Runnable onMove) throws IOException {
    cpus = Cpus.possible();
    Bpf.createMappableValue(LARGE_VALUE_BYTES).close();
    grace.includeKernel();
    shared = true;
    regions.forEach(region -> region.moveTo(region.area().bytes()));
    counterRows.forEach(CounterRows::addCpus);
    moved = onMove;
  }

  /** Moves a trie into a BPF map. Only its writer may call, and only after {@link #share}. */
  public SharedTrie moveTrie(Fib fib) {
    SharedTrie trie = new SharedTrie(this);
    SharedTries.moveTo(fib, trie);
    return trie;
  }

  RecordArray newRegion(int bytes) {
    RecordArray region = new RecordArray(this, bytes);
    regions.add(region);
    return region;
  }

  CounterRows newCounters(int workers, int rowBytes) {
    CounterRows made = new CounterRows(this, workers, rowBytes);
    counterRows.add(made);
    return made;
  }

  /** {@return whether the kernel can read what is allocated from now on} */
  public boolean isShared() {
    return shared;
  }

  /** {@return on how many CPUs a program may count} */
  public int cpus() {
    return cpus;
  }

  public MemoryArea allocate(long bytes) {
    return MemoryArea.allocate(bytes, shared);
  }

  void announceMove() {
    moved.run();
  }
}
