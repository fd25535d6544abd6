package dev.trieway.forwarder.table;

import dev.trieway.forwarder.memory.Mem;
import org.jspecify.annotations.Nullable;

/**
 * Rows of counters. Each worker, and in the kernel each CPU, has a lane with all the rows to
 * itself, so nobody needs an atomic operation. One more lane keeps what was counted before a move.
 */
public final class CounterRows {
  private static final int FIRST_ROWS = 256;

  /**
   * An area, and how many bytes of it each lane has. The rows in a lane are a power of two.
   *
   * @param cpusShare whether there are fewer lanes than CPUs, so that the kernel adds atomically
   */
  public record PerCpuCounters(
      MemoryArea area, int laneBytes, int firstCpuLane, boolean cpusShare) {
    /** A virtual machine may have hundreds of possible CPUs, of which few ever run. */
    private static final int MOST_BYTES_FOR_CPUS = 64 << 20;

    /** {@return a perCpu with some lanes for Java, and then those for the CPUs} */
    public static PerCpuCounters allocate(TableMemory memory, int laneBytes, int javaLanes) {
      int cpuLanes = Math.min(memory.cpus(), Math.max(1, MOST_BYTES_FOR_CPUS / laneBytes));
      MemoryArea area = memory.allocate((long) (javaLanes + cpuLanes) * laneBytes);
      return new PerCpuCounters(area, laneBytes, javaLanes, cpuLanes < memory.cpus());
    }

    /** {@return how many lanes the CPUs have} If they share, it is a power of two. */
    public int cpuLanes() {
      return lanes() - firstCpuLane;
    }

    public long address(int lane) {
      return area.address() + (long) lane * laneBytes;
    }

    /** {@return the sum over the lanes of the counter at this offset} */
    public long sum(int offset) {
      long sum = 0;
      for (int lane = 0; lane < lanes() && offset < laneBytes; lane++) {
        sum += Mem.getLong(address(lane) + offset);
      }
      return sum;
    }

    private int lanes() {
      return area.bytes() / laneBytes;
    }
  }

  private final TableMemory memory;
  private final int rowBytes;

  private volatile PerCpuCounters perCpu;

  /** The old perCpu, while somebody may still count in it. */
  private @Nullable PerCpuCounters leaving;

  CounterRows(TableMemory memory, int workers, int rowBytes) {
    this.memory = memory;
    this.rowBytes = rowBytes;
    perCpu = PerCpuCounters.allocate(memory, FIRST_ROWS * rowBytes, 1 + workers);
  }

  public PerCpuCounters perCpu() {
    return perCpu;
  }

  long workerLane(int worker) {
    return perCpu.address(1 + worker);
  }

  void addCpus() {
    moveTo(perCpu.laneBytes());
  }

  void reserve(int rows) {
    if (rows * rowBytes > perCpu.laneBytes()) {
      moveTo(Integer.highestOneBit(rows - 1) * 4 * rowBytes);
    }
  }

  /** {@return the sum of one counter over the lanes} The column is an offset in the row. */
  synchronized long sum(int row, int column) {
    int offset = row * rowBytes + column;
    return perCpu.sum(offset) + (leaving == null ? 0 : leaving.sum(offset));
  }

  /** Call it once no reader can count in the row. */
  void clear(int row) {
    for (int lane = 0; lane < perCpu.lanes(); lane++) {
      Mem.zero(perCpu.address(lane) + (long) row * rowBytes, rowBytes);
    }
  }

  private void moveTo(int laneBytes) {
    PerCpuCounters old = perCpu;
    PerCpuCounters fresh = PerCpuCounters.allocate(memory, laneBytes, old.firstCpuLane());
    synchronized (this) {
      leaving = old;
      perCpu = fresh;
    }
    memory.announceMove();
    memory.grace.await();
    synchronized (this) {
      for (int at = 0; at < old.laneBytes(); at += Long.BYTES) {
        Mem.putLong(fresh.address(0) + at, old.sum(at));
      }
      leaving = null;
    }
    old.area().close();
  }
}
