package dev.trieway.fib;

import dev.trieway.fib.rib.KeyBits;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.BiConsumer;
import java.util.function.BiFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Maps IPv4 and IPv6 prefixes to objects, such as countries or AS numbers, and finds the longest
 * match for an address. An IPv4-mapped address or prefix is taken for IPv4. A small map is a few
 * arrays. A large one keeps its prefixes off the heap, and may keep one of several equal strings or
 * numbers for them all.
 *
 * <p>Any thread may call any method, and changes are serialized. A {@link #lookup(Address) lookup}
 * takes no lock, never waits and allocates nothing. Queries by prefix run concurrently too, and
 * wait only during a {@link #put(Prefix, Object) put} or a {@link #remove(Prefix) remove}.
 *
 * @param <V> the values
 */
@SuppressWarnings({"exports", "ReferenceEquality"}) // Callers need not have JSpecify.
public final class PrefixMap<V> implements AutoCloseable {
  /** Null once the map is closed. */
  private volatile @Nullable MapContents<V> contents = new SortedEntries<>();

  private PrefixMap() {}

  /** {@return an empty map} */
  public static <V> PrefixMap<V> create() {
    return new PrefixMap<>();
  }

  /** Maps a prefix to a value, and returns its old value or null. */
  public @Nullable V put(Prefix prefix, V value) {
    return change(prefix.unmapped(), Objects.requireNonNull(value));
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
  public @Nullable V remove(Prefix prefix) {
    return change(prefix.unmapped(), null);
  }

  /** As {@link #remove(Prefix)}, for text. */
  public @Nullable V remove(String prefix) {
    return remove(Prefix.parse(prefix));
  }

  private synchronized @Nullable V change(Prefix prefix, @Nullable V value) {
    MapContents<V> current = requireOpen();
    if (current instanceof TrieEntries<V> tries) {
      return tries.put(prefix, value);
    }
    SortedEntries<V> next = ((SortedEntries<V>) current).with(prefix, value);
    contents = next.size() > SortedEntries.MAX_SIZE ? TrieEntries.of(next::forEach) : next;
    return current.get(prefix);
  }

  /**
   * Makes these entries the map's only ones, and is the quick way to load many. The new table is
   * built beside the old one, and both families change over at one moment. If it throws, the old
   * table stays.
   */
  public void replaceAll(Map<Prefix, ? extends V> entries) {
    replaceWith(entries.entrySet().iterator());
  }

  /** As {@link #replaceAll(Map)}. Of two entries for a prefix the later wins. */
  public void replaceAll(Stream<? extends Map.Entry<Prefix, ? extends V>> entries) {
    replaceWith(entries.iterator());
  }

  private synchronized void replaceWith(
      Iterator<? extends Map.Entry<Prefix, ? extends V>> entries) {
    requireOpen();
    SortedEntries<V> few = new SortedEntries<>();
    while (entries.hasNext() && few.size() < SortedEntries.MAX_SIZE) {
      Map.Entry<Prefix, ? extends V> entry = entries.next();
      few = few.with(entry.getKey().unmapped(), Objects.requireNonNull(entry.getValue()));
    }
    SortedEntries<V> first = few;
    switchTo(
        !entries.hasNext()
            ? first
            : TrieEntries.of(put -> {
              first.forEach(put);
              entries.forEachRemaining(entry ->
                  put.accept(entry.getKey().unmapped(), Objects.requireNonNull(entry.getValue())));
            }));
  }

  /** {@return the value of exactly this prefix, or null} */
  public @Nullable V get(Prefix prefix) {
    return query(prefix.unmapped(), MapContents::get);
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

  /** As {@link #lookup(Address)}, for text that {@link Address#parse} reads. */
  public @Nullable V lookup(String address) {
    long bits = AddressText.ipv4(address, 0, address.length(), false);
    return bits == AddressText.BAD ? lookup(Address.parse(address)) : lookupIpv4((int) bits);
  }

  /** As {@link #lookup(Address)}. */
  public @Nullable V lookup(InetAddress address) {
    return address instanceof Inet4Address ipv4
        ? lookupIpv4(Address.bitsOf(ipv4))
        : lookup(Address.of(address));
  }

  private @Nullable V lookupIpv4(int bits) {
    return lookup(Family.IPV4, KeyBits.ofIpv4(bits), 0);
  }

  private @Nullable V lookup(Family family, long high, long low) {
    if (family == Family.IPV6 && KeyBits.isMapped(high, low)) {
      return lookupIpv4((int) low);
    }
    while (true) {
      MapContents<V> current = requireOpen();
      try {
        return current.lookup(family, high, low);
      } catch (IllegalStateException e) {
        rethrowUnlessReplaced(current, e);
      }
    }
  }

  /** {@return the longest prefix that contains the address, with its value, or null} */
  public Map.@Nullable Entry<Prefix, V> match(Address address) {
    return query(address.unmapped(), MapContents::match);
  }

  /** As {@link #match(Address)}, for text. */
  public Map.@Nullable Entry<Prefix, V> match(String address) {
    return match(Address.parse(address));
  }

  /** As {@link #match(Address)}. */
  public Map.@Nullable Entry<Prefix, V> match(InetAddress address) {
    return match(Address.of(address));
  }

  /** {@return the longest prefix that contains the address, or null} */
  public @Nullable Prefix matchedPrefix(Address address) {
    Map.Entry<Prefix, V> match = match(address);
    return match == null ? null : match.getKey();
  }

  /** {@return the entries that contain all of a prefix, its own included, longest first} */
  public List<Map.Entry<Prefix, V>> covering(Prefix prefix) {
    return query(prefix.unmapped(), MapContents::covering);
  }

  /** As {@link #covering(Prefix)}, for text. An address gives all its matches. */
  public List<Map.Entry<Prefix, V>> covering(String prefix) {
    return covering(Prefix.parse(prefix));
  }

  /** {@return the entries inside a prefix, its own included, in address order} */
  public List<Map.Entry<Prefix, V>> covered(Prefix prefix) {
    return query(prefix.unmapped(), MapContents::covered);
  }

  /** As {@link #covered(Prefix)}, for text. */
  public List<Map.Entry<Prefix, V>> covered(String prefix) {
    return covered(Prefix.parse(prefix));
  }

  /** {@return the number of prefixes} */
  public int size() {
    return query(this, (current, map) -> current.size());
  }

  /**
   * Visits every prefix in address order, IPv4 first. Other threads' changes wait meanwhile. The
   * visitor may change the map, and may or may not meet its own changes.
   */
  public synchronized void forEach(BiConsumer<Prefix, ? super V> visitor) {
    requireOpen().forEach(visitor);
  }

  /**
   * Frees the memory, which otherwise goes when the map is collected. Any later use throws {@link
   * IllegalStateException}.
   */
  @Override
  public synchronized void close() {
    switchTo(null);
  }

  private void switchTo(@Nullable MapContents<V> next) {
    MapContents<V> old = contents;
    contents = next;
    if (old instanceof TrieEntries<V> tries) {
      tries.close();
    }
  }

  private MapContents<V> requireOpen() {
    MapContents<V> current = contents;
    if (current == null) {
      throw new IllegalStateException("the table is closed");
    }
    return current;
  }

  private <A, R extends @Nullable Object> R query(
      A argument, BiFunction<MapContents<V>, A, R> question) {
    while (true) {
      MapContents<V> current = requireOpen();
      try {
        return question.apply(current, argument);
      } catch (IllegalStateException e) {
        rethrowUnlessReplaced(current, e);
      }
    }
  }

  private void rethrowUnlessReplaced(MapContents<V> current, IllegalStateException e) {
    if (current == contents) {
      throw e;
    }
  }
}
