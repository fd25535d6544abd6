package dev.trieway.forwarder.table;

import dev.trieway.forwarder.memory.Mem;
import org.jspecify.annotations.Nullable;

/**
 * A growable table of counters. Each worker, and each CPU that runs an XDP program, has its own
 * copy of all the rows, so counting needs no atomic operation. One more copy keeps what was counted
 * before the table last grew.
 */
public final class CounterRows {
  // The first columns in the row of a next hop or a rule
  public static final int PACKETS = 0;
  public static final int BYTES = 8;
  public static final int PACKET_ROW_BYTES = 16;

  private static final int FIRST_ROWS = 256;

  /**
   * The copies of some counters, one after another in an area. Each has a power of two of rows.
   *
   * @param cpusShare whether there are fewer copies than CPUs, so that XDP programs must add
   *     atomically
   */
  public record PerCpuCounters(
      MemoryArea area, int copyBytes, int firstCpuCopy, boolean cpusShare) {
    /** A virtual machine may have hundreds of possible CPUs, of which few ever run. */
    private static final int MAX_BYTES_FOR_CPUS = 64 << 20;

    /** {@return counters with some copies for Java threads, followed by those for the CPUs} */
    public static PerCpuCounters allocate(TableMemory memory, int copyBytes, int javaCopies) {
      int cpuCopies = Math.min(memory.cpus(), Math.max(1, MAX_BYTES_FOR_CPUS / copyBytes));
      MemoryArea area = memory.allocate((long) (javaCopies + cpuCopies) * copyBytes);
      return new PerCpuCounters(area, copyBytes, javaCopies, cpuCopies < memory.cpus());
    }

    /** {@return how many copies the CPUs have} If they share, it is a power of two. */
    public int cpuCopies() {
      return copies() - firstCpuCopy;
    }

    public long address(int copy) {
      return area.address() + (long) copy * copyBytes;
    }

    /** {@return the sum over all copies of the counter at this offset} */
    public long sum(int offset) {
      long sum = 0;
      for (int copy = 0; copy < copies() && offset < copyBytes; copy++) {
        sum += Mem.getLong(address(copy) + offset);
      }
      return sum;
    }

    private int copies() {
      return area.bytes() / copyBytes;
    }
  }

  private final TableMemory memory;
  private final int rowBytes;

  private volatile PerCpuCounters perCpu;

  /** The counters from before a move, while a reader may still add to them. */
  private @Nullable PerCpuCounters previous;

  CounterRows(TableMemory memory, int workers, int rowBytes) {
    this.memory = memory;
    this.rowBytes = rowBytes;
    perCpu = PerCpuCounters.allocate(memory, FIRST_ROWS * rowBytes, 1 + workers);
  }

  /** Counts a packet in the row at this address, which only the calling worker may write. */
  public static void countPacket(long row, int bytes) {
    Mem.putLong(row + PACKETS, Mem.getLong(row + PACKETS) + 1);
    Mem.putLong(row + BYTES, Mem.getLong(row + BYTES) + bytes);
  }

  PerCpuCounters perCpu() {
    return perCpu;
  }

  long workerCopy(int worker) {
    return perCpu.address(1 + worker);
  }

  void addCpus() {
    moveTo(perCpu.copyBytes());
  }

  void reserve(int rows) {
    if (rows * rowBytes > perCpu.copyBytes()) {
      moveTo(Integer.highestOneBit(rows - 1) * 4 * rowBytes);
    }
  }

  /** {@return the sum of one counter over all copies} The column is a byte offset in the row. */
  synchronized long sum(int row, int column) {
    int offset = row * rowBytes + column;
    return perCpu.sum(offset) + (previous == null ? 0 : previous.sum(offset));
  }

  /** Call it once no reader can count in the row. */
  void clear(int row) {
    for (int copy = 0; copy < perCpu.copies(); copy++) {
      Mem.zero(perCpu.address(copy) + (long) row * rowBytes, rowBytes);
    }
  }

  private void moveTo(int copyBytes) {
    PerCpuCounters old = perCpu;
    PerCpuCounters fresh = PerCpuCounters.allocate(memory, copyBytes, old.firstCpuCopy());
    synchronized (this) {
      previous = old;
      perCpu = fresh;
    }
    memory.announceMove();
    memory.grace.await();
    synchronized (this) {
      for (int at = 0; at < old.copyBytes(); at += Long.BYTES) {
        Mem.putLong(fresh.address(0) + at, old.sum(at));
      }
      previous = null;
    }
    old.area().close();
  }
}
