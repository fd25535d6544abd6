package dev.trieway.forwarder.table;

import dev.trieway.forwarder.linux.Cpus;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/**
 * Where the tables lie: in the process's own memory, until the kernel is to read them too. Its
 * monitor is the lock of everyone who writes a record or builds a program. No reader takes it.
 */
public final class TableMemory {
  /** Before Linux 6.0, no value of a map could be this large. */
  private static final int LARGE_VALUE_BYTES = (4 << 20) + 64;

  final GracePeriod grace;
  private final List<Region> regions = new ArrayList<>();
  private final List<Tallies> tallies = new ArrayList<>();
  private volatile boolean shared;
  private int cpus;
  private Runnable moved = () -> {};

  TableMemory(int workers) {
    grace = new GracePeriod(workers);
  }

  public GracePeriod grace() {
    return grace;
  }

  /**
   * Moves the records and counters into BPF maps.
   *
   * @param onMove makes every program follow, whenever a table has moved to another area
   */
  public synchronized void share(Runnable onMove) throws IOException {
    cpus = Cpus.possible();
    Area.createMap(LARGE_VALUE_BYTES).close();
    grace.includeKernel();
    shared = true;
    regions.forEach(region -> region.moveTo(region.area().bytes()));
    tallies.forEach(each -> each.addCpus(cpus));
    moved = onMove;
  }

  /** {@return new memory for one trie} Call it after {@link #share}. */
  public SharedTrie newTrie() {
    return new SharedTrie(this);
  }

  Region newRegion(int bytes) {
    Region region = new Region(this, bytes);
    regions.add(region);
    return region;
  }

  Tallies newTallies(int workers, int rowBytes) {
    Tallies made = new Tallies(this, workers, rowBytes);
    tallies.add(made);
    return made;
  }

  /** {@return whether the kernel can read what is allocated from now on} */
  public synchronized boolean isShared() {
    return shared;
  }

  /** {@return on how many CPUs a program may count} */
  public synchronized int cpus() {
    return cpus;
  }

  public Area allocate(long bytes) {
    return Area.allocate(bytes, shared);
  }

  void announceMove() {
    moved.run();
  }
}
