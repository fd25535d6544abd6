package dev.trieway.fib;

import java.lang.invoke.VarHandle;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Gives an id to each pair of a value and a prefix length, since a trie can hold only integers. One
 * thread at a time changes it, and any may read. An id is reused once no prefix has it, so a reader
 * must check that {@link #releases} has not changed between finding an id and getting its pair.
 */
final class ValueIds<V> {
  private static final int FIRST_CAPACITY = 16;

  /** An instance of these may stand in for an equal one. Any other might change. */
  private static final Set<Class<?>> IMMUTABLE =
      Set.of(
          String.class,
          Boolean.class,
          Character.class,
          Byte.class,
          Short.class,
          Integer.class,
          Long.class,
          Float.class,
          Double.class,
          BigInteger.class,
          BigDecimal.class,
          UUID.class,
          Address.class,
          Prefix.class);

  private record Pair(Object value, int length) {
    @Override
    @SuppressWarnings("ReferenceEquality")
    public boolean equals(@Nullable Object other) {
      return other instanceof Pair pair
          && length == pair.length
          && (value == pair.value || (isImmutable() && value.equals(pair.value)));
    }

    @Override
    public int hashCode() {
      return (isImmutable() ? value.hashCode() : System.identityHashCode(value)) * 131 + length;
    }

    private boolean isImmutable() {
      return IMMUTABLE.contains(value.getClass());
    }
  }

  private final Map<Pair, Integer> ids = new HashMap<>();
  private final ArrayDeque<Integer> free = new ArrayDeque<>();

  // Indexed by id plus one, so that "no route" finds null. The trie's release fence publishes an
  // entry.
  private volatile @Nullable Object[] values = new Object[FIRST_CAPACITY];
  private volatile byte[] lengths = new byte[FIRST_CAPACITY];
  private int[] referenceCounts = new int[FIRST_CAPACITY];

  private volatile long releases;

  /** Returns the pair's id, and counts one more prefix that uses it. */
  int acquire(V value, int length) {
    Pair pair = new Pair(value, length);
    Integer id = ids.get(pair);
    if (id == null) {
      id = free.isEmpty() ? Integer.valueOf(ids.size()) : free.pop();
      if (id + 1 == values.length) {
        referenceCounts = Arrays.copyOf(referenceCounts, 2 * values.length);
        lengths = Arrays.copyOf(lengths, 2 * values.length);
        values = Arrays.copyOf(values, 2 * values.length);
      }
      values[id + 1] = value;
      lengths[id + 1] = (byte) length;
      ids.put(pair, id);
    }
    referenceCounts[id + 1]++;
    return id;
  }

  /**
   * Counts one prefix fewer for an id, and returns its value. Call it after the trie has changed.
   */
  @Nullable V release(int id) {
    V value = value(id);
    if (value != null && --referenceCounts[id + 1] == 0) {
      ids.remove(new Pair(value, length(id)));
      long next = releases + 1;
      releases = next;
      VarHandle.storeStoreFence(); // The count comes before the entry changes.
      values[id + 1] = null;
      free.push(id);
    }
    return value;
  }

  /** Null for -1. */
  @SuppressWarnings("unchecked")
  @Nullable V value(int id) {
    return (V) values[id + 1];
  }

  int length(int id) {
    return lengths[id + 1] & 0xff;
  }

  long releases() {
    return releases;
  }

  boolean noneReleasedSince(long releasesBefore) {
    VarHandle.loadLoadFence(); // The entry's loads come before the count's.
    return releases == releasesBefore;
  }
}
