package dev.trieway.forwarder.table;

import dev.trieway.forwarder.memory.Mem;
import org.agrona.collections.Int2ObjectHashMap;
import org.agrona.collections.IntArrayList;

/**
 * The region for records that vary in size: groups, chains, VLAN maps and the neighbours' index.
 *
 * <pre>
 * 0       8       16     24            32           40          64
 * | lease | index | seed | lease check | linger end | end check | quantiles, then blocks
 * </pre>
 *
 * The lease is the time, on Linux's monotonic clock, up to which the XDP program may forward. The
 * linger end is the time up to which it runs after the process has gone. In the two check fields
 * the program remembers when it last read the clock. {@link Adjacencies} uses the index and the
 * seed, and {@link Rendezvous} the quantiles.
 */
public final class VariableRecords {
  public static final int LEASE = 0;
  public static final int INDEX = 8;
  public static final int SEED = 16;
  public static final int LEASE_CHECK = 24;
  public static final int LINGER_END = 32;
  public static final int LINGER_END_CHECK = 40;
  public static final int QUANTILES = 64;

  /** Every block starts at a multiple of this. */
  public static final int UNIT = 32;

  private static final int FIRST_BYTES = 128 << 10;

  final RecordArray region;
  private final RetiredRecords retired;
  private final Int2ObjectHashMap<IntArrayList> freeBySize = new Int2ObjectHashMap<>();
  private int top = QUANTILES + Rendezvous.QUANTILES * Integer.BYTES;

  VariableRecords(TableMemory memory, RetiredRecords retired) {
    this.retired = retired;
    region = memory.newRegion(FIRST_BYTES);
    Mem.putLong(address(LINGER_END), Long.MAX_VALUE);
    Rendezvous.writeQuantiles(address(QUANTILES));
  }

  /** {@return the offset of a zeroed block} It may move the region. */
  int allocate(int bytes) {
    int size = footprint(bytes);
    IntArrayList free = freeBySize.get(size);
    if (free != null && !free.isEmpty()) {
      int offset = free.popInt();
      Mem.zero(address(offset), size);
      return offset;
    }
    region.reserve((long) top + size);
    top += size;
    return top - size;
  }

  /** Gives up a block that has been unlinked. */
  void retire(int offset, int bytes) {
    retired.add(
        () -> freeBySize.computeIfAbsent(footprint(bytes), _ -> new IntArrayList()).addInt(offset));
  }

  long address(int offset) {
    return region.address() + offset;
  }

  private static int footprint(int bytes) {
    return Math.max(UNIT, Integer.highestOneBit(bytes - 1) * 2);
  }
}
