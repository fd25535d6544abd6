package dev.trieway.fib.lookup;

import java.lang.invoke.VarHandle;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * Numbers the distinct values of a map, so that a trie can hold them. One thread at a time changes
 * it, and any may read. A number is given out again once no prefix has it, so a reader must check
 * that {@link #releases} has not moved between finding a number and getting its value.
 */
public final class ValueIds<V> {
  private static final int FIRST_CAPACITY = 16;

  /** A value's number, and how many prefixes have it. */
  private static final class Use {
    final int id;
    int prefixes;

    Use(int id) {
      this.id = id;
    }
  }

  private final Map<V, Use> byValue = new HashMap<>();
  private final List<Use> byId = new ArrayList<>();
  private final ArrayDeque<Use> free = new ArrayDeque<>();

  /** By number plus one, so that "no route" finds null. */
  private volatile AtomicReferenceArray<@Nullable V> values =
      new AtomicReferenceArray<>(FIRST_CAPACITY);

  private volatile long releases;

  /** The value's number, for one more prefix. */
  public int acquire(V value) {
    Use use = byValue.get(Objects.requireNonNull(value));
    if (use == null) {
      use = free.isEmpty() ? newUse() : free.pop();
      values.setRelease(use.id + 1, value);
      byValue.put(value, use);
    }
    use.prefixes++;
    return use.id;
  }

  private Use newUse() {
    if (byId.size() + 1 == values.length()) {
      AtomicReferenceArray<@Nullable V> larger = new AtomicReferenceArray<>(2 * values.length());
      for (int i = 0; i < values.length(); i++) {
        larger.setPlain(i, values.getPlain(i));
      }
      values = larger;
    }
    byId.add(new Use(byId.size()));
    return byId.getLast();
  }

  /** Call once the trie no longer gives the number for some prefix. Returns its value. */
  public @Nullable V release(int id) {
    V value = get(id);
    if (id >= 0 && --byId.get(id).prefixes == 0) {
      byValue.remove(value);
      long next = releases + 1;
      releases = next;
      values.setRelease(id + 1, null);
      free.push(byId.get(id));
    }
    return value;
  }

  /** Lets go of the values, once the tries are closed. */
  public void clear() {
    long next = releases + 1;
    releases = next;
    byId.forEach(use -> values.setRelease(use.id + 1, null));
    byValue.clear();
    byId.clear();
    free.clear();
  }

  /** The value of a number; null for -1. */
  public @Nullable V get(int id) {
    return values.getPlain(id + 1);
  }

  public long releases() {
    return releases;
  }

  public boolean noneReleasedSince(long releasesBefore) {
    VarHandle.loadLoadFence(); // The value's load comes before the count's.
    return releases == releasesBefore;
  }
}
