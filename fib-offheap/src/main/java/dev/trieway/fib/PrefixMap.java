package dev.trieway.fib;

import dev.trieway.fib.lookup.SingleLookup;
import dev.trieway.fib.lookup.ValueIds;
import dev.trieway.fib.rib.RibNodes;
import dev.trieway.fib.rib.TreeWalks;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.locks.StampedLock;
import java.util.function.BiConsumer;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/**
 * Maps IPv4 and IPv6 prefixes to objects, such as countries or AS numbers, and finds the longest
 * match for an address. Prefixes live off the heap, and equal values are kept once.
 *
 * <p>Any thread may call any method, and changes take turns. A {@link #lookup(Address) lookup}
 * takes no lock, never waits and allocates nothing. Queries by prefix run side by side too, and
 * wait only if they meet a {@link #put(Prefix, Object) put} or a {@link #remove(Prefix) remove}.
 *
 * @param <V> the values, whose {@code equals} and {@code hashCode} must not change
 */
@SuppressWarnings("exports") // Callers need not have JSpecify.
public final class PrefixMap<V> implements AutoCloseable {
  /** All that {@link #replaceAll} replaces. */
  private static final class Contents<V> {
    final Fib ipv4 = Ipv4Fib.create();
    final Fib ipv6 = Ipv6Fib.create();
    final ValueIds<V> ids = new ValueIds<>();

    Fib fib(Family family) {
      return family == Family.IPV4 ? ipv4 : ipv6;
    }

    @Nullable V put(Prefix prefix, V value) {
      Fib fib = fib(prefix.family());
      int released = ids.acquire(value);
      V old;
      try {
        released = fib.put(prefix, released);
      } finally {
        old = ids.release(released);
      }
      return old;
    }

    /** The RIB's node for the longest prefix of at most so many bits that holds the address. */
    int longest(Address address, int length) {
      return fib(address.family()).rib().walks.longest(address.high(), address.low(), length);
    }

    Map.Entry<Prefix, V> entry(Family family, int node) {
      Fib fib = fib(family);
      V value = Objects.requireNonNull(ids.get(fib.table.tree.nodes.value(node)));
      return Map.entry(fib.rib().prefixOf(node), value);
    }

    void close() {
      ipv4.close();
      ipv6.close();
    }
  }

  /** Held for writing while the RIBs change, by a thread that holds this map's monitor. */
  private final StampedLock ribs = new StampedLock();

  private volatile Contents<V> contents = new Contents<>();

  private PrefixMap() {}

  /** {@return an empty map} */
  public static <V> PrefixMap<V> create() {
    return new PrefixMap<>();
  }

  /** Maps a prefix to a value, and returns its old value or null. */
  public synchronized @Nullable V put(Prefix prefix, V value) {
    long stamp = ribs.writeLock();
    try {
      return contents.put(prefix, value);
    } finally {
      ribs.unlockWrite(stamp);
    }
  }

  /** As {@link #put(Prefix, Object)}, for text that {@link Prefix#parse} reads. */
  public @Nullable V put(String prefix, V value) {
    return put(Prefix.parse(prefix), value);
  }

  /** As {@link #put(Prefix, Object)}, for a network's first address and its length. */
  public @Nullable V put(InetAddress network, int length, V value) {
    return put(new Prefix(Address.of(network), length), value);
  }

  /** Removes a prefix, and returns its value or null. */
  public synchronized @Nullable V remove(Prefix prefix) {
    long stamp = ribs.writeLock();
    try {
      return contents.ids.release(contents.fib(prefix.family()).remove(prefix));
    } finally {
      ribs.unlockWrite(stamp);
    }
  }

  /** As {@link #remove(Prefix)}, for text. */
  public @Nullable V remove(String prefix) {
    return remove(Prefix.parse(prefix));
  }

  /**
   * Makes these entries the map's only ones, and is the quick way to load many. The new table is
   * built beside the old one, and both families change over at one moment. If it throws, the old
   * table stays.
   */
  public synchronized void replaceAll(Map<Prefix, ? extends V> entries) {
    Contents<V> unused = contents;
    unused.ipv4.table.tree.checkOpen();
    Contents<V> fresh = new Contents<>();
    try {
      fresh.ipv4.batch(() -> fresh.ipv6.batch(() -> entries.forEach(fresh::put)));
    } catch (RuntimeException | Error e) {
      fresh.close();
      throw e;
    }
    contents = fresh;
    close(unused);
  }

  /** {@return the value of exactly this prefix, or null} */
  public @Nullable V get(Prefix prefix) {
    return query(prefix, PrefixMap::valueOf);
  }

  private static <V> @Nullable V valueOf(Contents<V> in, Prefix prefix) {
    int node = in.longest(prefix.address(), prefix.length());
    RibNodes nodes = in.fib(prefix.family()).table.tree.nodes;
    boolean found = node != Rib.NONE && nodes.length(node) == prefix.length();
    return found ? in.ids.get(nodes.value(node)) : null;
  }

  /** As {@link #get(Prefix)}, for text. */
  public @Nullable V get(String prefix) {
    return get(Prefix.parse(prefix));
  }

  /** {@return the value of the longest prefix that contains the address, or null} */
  public @Nullable V lookup(Address address) {
    // Small enough to be inlined always, so that the JIT need not allocate the caller's address.
    return lookup(address.family(), address.high(), address.low());
  }

  @SuppressWarnings("ReferenceEquality")
  private @Nullable V lookup(Family family, long high, long low) {
    while (true) {
      Contents<V> in = contents;
      long releases = in.ids.releases();
      try {
        V value =
            in.ids.get(
                family == Family.IPV4
                    ? SingleLookup.ipv4(in.ipv4.table.store.readers, (int) (high >>> Integer.SIZE))
                    : SingleLookup.ipv6(in.ipv6.table.store.readers, high, low));
        if (in.ids.noneReleasedSince(releases)) {
          return value;
        }
      } catch (IllegalStateException closed) {
        if (in == contents) {
          throw closed;
        }
      }
    }
  }

  /** As {@link #lookup(Address)}, for text that {@link Address#parse} reads. */
  public @Nullable V lookup(String address) {
    return lookup(Address.parse(address));
  }

  /** As {@link #lookup(Address)}. */
  public @Nullable V lookup(InetAddress address) {
    return lookup(Address.of(address));
  }

  /** {@return the longest prefix that contains the address, or null} */
  public @Nullable Prefix matchedPrefix(Address address) {
    return query(address, PrefixMap::prefixOf);
  }

  private static @Nullable Prefix prefixOf(Contents<?> in, Address address) {
    int node = in.longest(address, address.family().bits());
    return node == Rib.NONE ? null : in.fib(address.family()).rib().prefixOf(node);
  }

  /** {@return the entries that contain all of a prefix, its own included, longest first} */
  public List<Map.Entry<Prefix, V>> covering(Prefix prefix) {
    return query(prefix, PrefixMap::entriesAbove);
  }

  /** As {@link #covering(Prefix)}, for text. An address gives all its matches. */
  public List<Map.Entry<Prefix, V>> covering(String prefix) {
    return covering(Prefix.parse(prefix));
  }

  private static <V> List<Map.Entry<Prefix, V>> entriesAbove(Contents<V> in, Prefix prefix) {
    List<Map.Entry<Prefix, V>> found = new ArrayList<>();
    int length = prefix.length();
    for (int node; (node = in.longest(prefix.address(), length)) != Rib.NONE; ) {
      found.add(in.entry(prefix.family(), node));
      length = Math.min(length, found.getLast().getKey().length()) - 1;
    }
    return Collections.unmodifiableList(found);
  }

  /** {@return the entries inside a prefix, its own included, in address order} */
  public List<Map.Entry<Prefix, V>> covered(Prefix prefix) {
    return query(prefix, PrefixMap::entriesInside);
  }

  /** As {@link #covered(Prefix)}, for text. */
  public List<Map.Entry<Prefix, V>> covered(String prefix) {
    return covered(Prefix.parse(prefix));
  }

  private static <V> List<Map.Entry<Prefix, V>> entriesInside(Contents<V> in, Prefix prefix) {
    List<Map.Entry<Prefix, V>> found = new ArrayList<>();
    Address key = prefix.address();
    TreeWalks walks = in.fib(key.family()).rib().walks;
    walks.inside(key.high(), key.low(), prefix.length(), n -> found.add(in.entry(key.family(), n)));
    return Collections.unmodifiableList(found);
  }

  /** {@return the number of prefixes} */
  public int size() {
    return query(this, (in, _) -> in.ipv4.size() + in.ipv6.size());
  }

  /** Asks the RIBs with no lock, and again under a shared one if they changed meanwhile. */
  private <A, R extends @Nullable Object> R query(A about, BiFunction<Contents<V>, A, R> question) {
    long stamp = ribs.tryOptimisticRead();
    try {
      if (stamp != 0) {
        R answer = question.apply(contents, about);
        if (ribs.validate(stamp)) {
          return answer;
        }
      }
    } catch (RuntimeException e) {
      if (ribs.validate(stamp)) {
        throw e;
      }
    }
    stamp = ribs.readLock();
    try {
      return question.apply(contents, about);
    } finally {
      ribs.unlockRead(stamp);
    }
  }

  /** Visits every prefix in address order, IPv4 first. Other threads' changes wait meanwhile. */
  public synchronized void forEach(BiConsumer<Prefix, ? super V> visitor) {
    Contents<V> in = contents;
    for (Fib fib : List.of(in.ipv4, in.ipv6)) {
      fib.dump(Fib.Order.ADDRESS)
          .forEach(e -> visitor.accept(e.prefix(), Objects.requireNonNull(in.ids.get(e.value()))));
    }
  }

  /** Frees the memory. Any later use throws {@link IllegalStateException}. */
  @Override
  public synchronized void close() {
    close(contents);
    contents.ids.clear();
  }

  private void close(Contents<V> unused) {
    long stamp = ribs.writeLock();
    try {
      unused.close();
    } finally {
      ribs.unlockWrite(stamp);
    }
  }
}
