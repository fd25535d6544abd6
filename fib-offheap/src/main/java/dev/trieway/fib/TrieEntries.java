package dev.trieway.fib;

import dev.trieway.fib.lookup.SingleLookup;
import dev.trieway.fib.memory.Readers;
import dev.trieway.fib.rib.KeyBits;
import dev.trieway.fib.rib.RibNodes;
import dev.trieway.fib.rib.TreeWalks;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.locks.StampedLock;
import java.util.function.BiConsumer;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The entries of a large map: a FIB for each family, whose values are {@link ValueIds}. */
final class TrieEntries<V> implements MapContents<V> {
  private final Fib ipv4 = Ipv4Fib.create();
  private final Fib ipv6 = Ipv6Fib.create();
  private final Readers ipv4Readers = ipv4.table.store.readers;
  private final Readers ipv6Readers = ipv6.table.store.readers;
  private final ValueIds<V> ids = new ValueIds<>();

  /** Held for writing while the RIBs change. */
  private final StampedLock ribLock = new StampedLock();

  private TrieEntries() {}

  /** Of two entries for a prefix the later wins. */
  static <V> TrieEntries<V> of(Consumer<BiConsumer<Prefix, V>> entries) {
    TrieEntries<V> created = new TrieEntries<>();
    try {
      created.ipv4.batch(() -> created.ipv6.batch(() -> entries.accept(created::putUnlocked)));
    } catch (RuntimeException | Error e) {
      created.close();
      throw e;
    }
    return created;
  }

  /** Gives a prefix a value, or with null removes it. Returns the old one. */
  @Nullable V put(Prefix prefix, @Nullable V value) {
    long stamp = ribLock.writeLock();
    try {
      return value == null
          ? ids.release(fib(prefix.family()).remove(prefix))
          : putUnlocked(prefix, value);
    } finally {
      ribLock.unlockWrite(stamp);
    }
  }

  private @Nullable V putUnlocked(Prefix prefix, V value) {
    int id = ids.acquire(value, prefix.length());
    int oldId;
    try {
      oldId = fib(prefix.family()).put(prefix, id);
    } catch (RuntimeException | Error e) {
      ids.release(id);
      throw e;
    }
    return ids.release(oldId);
  }

  @Override
  public @Nullable V lookup(Family family, long high, long low) {
    while (true) {
      long releases = ids.releases();
      V value = ids.value(idOf(family, high, low));
      if (ids.noneReleasedSince(releases)) {
        return value;
      }
    }
  }

  @Override
  public Map.@Nullable Entry<Prefix, V> match(Address address) {
    while (true) {
      long releases = ids.releases();
      int id = idOf(address.family(), address.high(), address.low());
      V value = ids.value(id);
      int length = ids.length(id);
      if (ids.noneReleasedSince(releases)) {
        return value == null ? null : Map.entry(Prefix.covering(address, length), value);
      }
    }
  }

  private int idOf(Family family, long high, long low) {
    return family == Family.IPV4
        ? SingleLookup.ipv4(ipv4Readers, KeyBits.top(high))
        : SingleLookup.ipv6(ipv6Readers, high, low);
  }

  @Override
  public List<Map.Entry<Prefix, V>> covering(Prefix prefix) {
    return query(prefix, TrieEntries::entriesCovering);
  }

  private List<Map.Entry<Prefix, V>> entriesCovering(Prefix prefix) {
    List<Map.Entry<Prefix, V>> found = new ArrayList<>();
    int length = prefix.length();
    for (int node; (node = longestNode(prefix.address(), length)) != Rib.NONE; ) {
      Map.Entry<Prefix, V> entry = entry(prefix.family(), node);
      found.add(entry);
      length = Math.min(length, entry.getKey().length()) - 1;
    }
    return Collections.unmodifiableList(found);
  }

  @Override
  public @Nullable V get(Prefix prefix) {
    return query(prefix, TrieEntries::valueOf);
  }

  private @Nullable V valueOf(Prefix prefix) {
    int node = longestNode(prefix.address(), prefix.length());
    RibNodes nodes = fib(prefix.family()).table.tree.nodes;
    boolean found = node != Rib.NONE && nodes.length(node) == prefix.length();
    return found ? ids.value(nodes.value(node)) : null;
  }

  @Override
  public List<Map.Entry<Prefix, V>> covered(Prefix prefix) {
    return query(prefix, TrieEntries::entriesCovered);
  }

  private List<Map.Entry<Prefix, V>> entriesCovered(Prefix prefix) {
    List<Map.Entry<Prefix, V>> found = new ArrayList<>();
    Address key = prefix.address();
    TreeWalks walks = fib(key.family()).rib().walks;
    walks.inside(key.high(), key.low(), prefix.length(), n -> found.add(entry(key.family(), n)));
    return Collections.unmodifiableList(found);
  }

  @Override
  public int size() {
    return query(ipv4, (entries, first) -> first.size() + entries.ipv6.size());
  }

  @Override
  public void forEach(BiConsumer<Prefix, ? super V> visitor) {
    for (Fib fib : List.of(ipv4, ipv6)) {
      fib.dump(Fib.Order.ADDRESS)
          .forEach(e -> visitor.accept(e.prefix(), Objects.requireNonNull(ids.value(e.value()))));
    }
  }

  void close() {
    long stamp = ribLock.writeLock();
    try {
      ipv4.close();
      ipv6.close();
    } finally {
      ribLock.unlockWrite(stamp);
    }
  }

  private Fib fib(Family family) {
    return family == Family.IPV4 ? ipv4 : ipv6;
  }

  private int longestNode(Address address, int length) {
    return fib(address.family()).rib().walks.longest(address.high(), address.low(), length);
  }

  private Map.Entry<Prefix, V> entry(Family family, int node) {
    Fib fib = fib(family);
    V value = Objects.requireNonNull(ids.value(fib.table.tree.nodes.value(node)));
    return Map.entry(fib.rib().prefixOf(node), value);
  }

  /** Queries the RIBs without a lock, and again under the read lock if they changed meanwhile. */
  private <A, R extends @Nullable Object> R query(
      A argument, BiFunction<TrieEntries<V>, A, R> question) {
    long stamp = ribLock.tryOptimisticRead();
    try {
      if (stamp != 0) {
        R answer = question.apply(this, argument);
        if (ribLock.validate(stamp)) {
          return answer;
        }
      }
    } catch (RuntimeException e) {
      if (ribLock.validate(stamp)) {
        throw e;
      }
    }
    stamp = ribLock.readLock();
    try {
      return question.apply(this, argument);
    } finally {
      ribLock.unlockRead(stamp);
    }
  }
}
