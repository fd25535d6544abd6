package dev.trieway.forwarder.table;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.memory.Mem;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * The next hops that paths send to: each neighbour, and for connected routes each port's link as a
 * whole. All paths through an adjacency share its record, so one store changes their MAC address. A
 * reader that finds a neighbour by its address sets {@code used}.
 *
 * <pre>
 * record  0 mac | 8 port * 4 + family | 12 used | 16 high bits | 24 low bits
 * index   offset of the buckets (32) | their number - 1 (32)
 * </pre>
 *
 * The index is a hash table whose buckets hold the numbers of {@link #WAYS} neighbours, or zeros. A
 * reader checks the whole bucket, so its work is bounded and a removal needs no tombstone. When a
 * bucket overflows, the index doubles.
 */
public final class Adjacencies {
  /** The number of no adjacency. */
  public static final int NONE = 0;

  /** The MAC address of a neighbour that is not resolved, and of a link. */
  public static final long UNRESOLVED = -1;

  public static final int BYTES = 32;
  public static final int MAC = 0;
  public static final int KEY = 8;
  public static final int USED = 12;
  public static final int HIGH = 16;
  public static final int LOW = 24;

  public static final int FAMILY_BITS = 2;
  public static final int FAMILY_MASK = (1 << FAMILY_BITS) - 1;
  public static final int LINK = 0;
  public static final int IPV4 = 1;
  public static final int IPV6 = 2;

  public static final int WAYS = 8;
  public static final int BUCKET_BYTES = WAYS * Integer.BYTES;

  private static final int FIRST_RECORDS = 2048;
  private static final int FIRST_BUCKETS = 256;

  record Key(int port, @Nullable Address address) {
    int word() {
      return keyWord(port, address == null ? null : address.family());
    }
  }

  static final class Entry {
    final int number;

    /** How many paths use it. */
    int users;

    /** Its packet counter at the last {@link #takeUsedFlag}. */
    long packetsSeen;

    Entry(int number) {
      this.number = number;
    }
  }

  final RecordArray region;
  final Map<Key, Entry> entries = new HashMap<>();
  private final VariableRecords blocks;
  private final CounterRows counterRows;
  private final RetiredRecords retired;
  private final IdAllocator numbers = new IdAllocator(NONE + 1);

  Adjacencies(
      TableMemory memory, VariableRecords blocks, CounterRows counterRows, RetiredRecords retired) {
    this.blocks = blocks;
    this.counterRows = counterRows;
    this.retired = retired;
    region = memory.newRegion(FIRST_RECORDS * BYTES);
    // The seed is random, so that hosts cannot choose addresses that collide.
    Mem.putLong(blocks.address(VariableRecords.SEED), ThreadLocalRandom.current().nextLong());
    int buckets = blocks.allocate(FIRST_BUCKETS * BUCKET_BYTES);
    Mem.putLong(blocks.address(VariableRecords.INDEX), (FIRST_BUCKETS - 1L) << 32 | buckets);
  }

  public static int keyWord(int port, @Nullable Family family) {
    return port << FAMILY_BITS | (family == null ? LINK : family == Family.IPV4 ? IPV4 : IPV6);
  }

  /** {@return the family in a record's key, or null for a link} */
  public static @Nullable Family family(int keyWord) {
    return switch (keyWord & FAMILY_MASK) {
      case IPV4 -> Family.IPV4;
      case IPV6 -> Family.IPV6;
      default -> null;
    };
  }

  /** {@return the address of a neighbour's bucket} */
  static long bucket(long blocks, long index, int key, long high, long low) {
    long hash =
        Flow.mix(Flow.mix(Flow.mix(high ^ Mem.getLong(blocks + VariableRecords.SEED)) + low) + key);
    return blocks + (int) index + (hash & index >>> 32) * BUCKET_BYTES;
  }

  /** {@return the number of an adjacency, which lasts until it is released} */
  int acquire(Key key) {
    Entry entry = findOrAdd(key);
    entry.users++;
    return entry.number;
  }

  void release(Key key) {
    Entry entry = requireNonNull(entries.get(key));
    entry.users--;
    forgetIfUnused(key, entry);
  }

  void setMac(Key key, long wireBits) {
    Entry entry = findOrAdd(key);
    Mem.putLongRelease(record(entry) + MAC, wireBits);
    forgetIfUnused(key, entry);
  }

  boolean takeUsedFlag(Key key) {
    Entry entry = entries.get(key);
    if (entry == null) {
      return false;
    }
    long packets =
        entry.users == 0 ? entry.packetsSeen : counterRows.sum(entry.number, CounterRows.PACKETS);
    boolean used = packets != entry.packetsSeen || Mem.getInt(record(entry) + USED) != 0;
    if (used) {
      entry.packetsSeen = packets;
      Mem.putInt(record(entry) + USED, 0);
    }
    return used;
  }

  private Entry findOrAdd(Key key) {
    Entry entry = entries.get(key);
    if (entry != null) {
      return entry;
    }
    entry = new Entry(numbers.next());
    region.reserve((entry.number + 1L) * BYTES);
    counterRows.reserve(entry.number + 1);
    Address address = key.address();
    long record = record(entry);
    Mem.putLong(record + MAC, UNRESOLVED);
    Mem.putInt(record + KEY, key.word());
    Mem.putInt(record + USED, 0);
    Mem.putLong(record + HIGH, address == null ? 0 : address.high());
    Mem.putLong(record + LOW, address == null ? 0 : address.low());
    while (!replace(index(), key, NONE, entry.number)) {
      growIndex();
    }
    numbers.take(entry.number);
    entries.put(key, entry);
    return entry;
  }

  private void forgetIfUnused(Key key, Entry entry) {
    long record = record(entry);
    if (entry.users == 0 && Mem.getLong(record + MAC) == UNRESOLVED) {
      entries.remove(key);
      replace(index(), key, entry.number, NONE);
      retired.add(() -> {
        counterRows.clear(entry.number);
        numbers.free(entry.number);
      });
    }
  }

  /**
   * Replaces a number in the key's bucket, and returns false if the old one is not there. Links are
   * not indexed.
   */
  private boolean replace(long index, Key key, int old, int number) {
    Address address = key.address();
    if (address == null) {
      return true;
    }
    long bucket = bucket(blocks.address(0), index, key.word(), address.high(), address.low());
    for (long way = bucket; way < bucket + BUCKET_BYTES; way += Integer.BYTES) {
      if (Mem.getInt(way) == old) {
        Mem.putIntRelease(way, number);
        return true;
      }
    }
    return false;
  }

  /** Each bucket splits in two, so none overflows. */
  private void growIndex() {
    long old = index();
    int buckets = (int) (old >>> 32) + 1;
    long index = (2L * buckets - 1) << 32 | blocks.allocate(2 * buckets * BUCKET_BYTES);
    entries.forEach((key, entry) -> replace(index, key, NONE, entry.number));
    Mem.putLongRelease(blocks.address(VariableRecords.INDEX), index);
    blocks.retire((int) old, buckets * BUCKET_BYTES);
  }

  private long index() {
    return Mem.getLong(blocks.address(VariableRecords.INDEX));
  }

  private long record(Entry entry) {
    return region.address() + (long) entry.number * BYTES;
  }
}
