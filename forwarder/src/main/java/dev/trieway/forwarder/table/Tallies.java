package dev.trieway.forwarder.table;

import dev.trieway.forwarder.port.Mem;

/**
 * Rows of counters. Each worker, and in the kernel each CPU, has a lane with all the rows to
 * itself, so nobody needs an atomic operation. One more lane keeps what was counted before a move.
 */
public final class Tallies {
  private static final int FIRST_ROWS = 256;

  /** An area, and how many bytes of it each lane has. The rows in a lane are a power of two. */
  public record Sheet(Area area, int laneBytes, int firstCpuLane) {
    int lanes() {
      return area.bytes() / laneBytes;
    }

    public long address(int lane) {
      return area.address() + (long) lane * laneBytes;
    }

    /** {@return the sum over the lanes of the counter at this offset} */
    public long sum(int offset) {
      long sum = 0;
      for (int lane = 0; lane < lanes(); lane++) {
        sum += Mem.getLong(address(lane) + offset);
      }
      return sum;
    }
  }

  private final TableMemory memory;
  private final int rowBytes;

  private volatile Sheet sheet;

  Tallies(TableMemory memory, int workers, int rowBytes) {
    this.memory = memory;
    this.rowBytes = rowBytes;
    int lanes = 1 + workers;
    int laneBytes = FIRST_ROWS * rowBytes;
    sheet = new Sheet(memory.allocate((long) lanes * laneBytes), laneBytes, lanes);
  }

  public Sheet sheet() {
    return sheet;
  }

  long workerLane(int worker) {
    return sheet.address(1 + worker);
  }

  void addCpus(int cpus) {
    moveTo(sheet.firstCpuLane() + cpus, sheet.laneBytes());
  }

  void reserve(int rows) {
    if (rows * rowBytes > sheet.laneBytes()) {
      moveTo(sheet.lanes(), Integer.highestOneBit(rows - 1) * 4 * rowBytes);
    }
  }

  /** {@return the sum of one counter over the lanes} The column is an offset in the row. */
  long sum(int row, int column) {
    return sheet.sum(row * rowBytes + column);
  }

  /** Call it once no reader can count in the row. */
  void clear(int row) {
    for (int lane = 0; lane < sheet.lanes(); lane++) {
      Mem.zero(sheet.address(lane) + (long) row * rowBytes, rowBytes);
    }
  }

  private void moveTo(int lanes, int laneBytes) {
    Sheet old = sheet;
    sheet = new Sheet(memory.allocate((long) lanes * laneBytes), laneBytes, old.firstCpuLane());
    memory.announceMove();
    memory.grace.await();
    for (int at = 0; at < old.laneBytes(); at += Long.BYTES) {
      Mem.putLong(sheet.address(0) + at, old.sum(at));
    }
    old.area().close();
  }
}
