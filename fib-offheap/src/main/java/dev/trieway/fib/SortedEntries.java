package dev.trieway.fib;

import dev.trieway.fib.rib.KeyBits;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The entries of a small map, in immutable arrays in the order of {@link Prefix}. Two tries would
 * take 60 KB even when empty.
 */
final class SortedEntries<V> implements MapContents<V> {
  /** Past this many, a change copies too much and a trie is much quicker. */
  static final int MAX_SIZE = 256;

  private static final int NONE = -1;

  /** Each prefix's address, as a high half and a low half. */
  private final long[] keys;

  private final byte[] lengths;
  private final Object[] values;
  private final int ipv4Count;

  /** For each prefix, the longest other one that covers it. */
  private final short[] parents;

  SortedEntries() {
    this(new long[0], new byte[0], new Object[0], 0);
  }

  private SortedEntries(long[] keys, byte[] lengths, Object[] values, int ipv4Count) {
    this.keys = keys;
    this.lengths = lengths;
    this.values = values;
    this.ipv4Count = ipv4Count;
    parents = new short[values.length];
    for (int at = 0; at < parents.length; at++) {
      int before = at == ipv4Count ? NONE : at - 1;
      parents[at] = (short) climb(before, keys[2 * at], keys[2 * at + 1], length(at));
    }
  }

  /** {@return a copy in which a prefix has this value, or with null is absent} */
  SortedEntries<V> with(Prefix prefix, @Nullable V value) {
    int at = firstFrom(prefix);
    int removed = at < size() && prefix(at).equals(prefix) ? 1 : 0;
    int added = value == null ? 0 : 1;
    int size = size() + added - removed;
    long[] newKeys = Arrays.copyOf(keys, 2 * size);
    byte[] newLengths = Arrays.copyOf(lengths, size);
    Object[] newValues = Arrays.copyOf(values, size);
    int rest = size - at - added;
    System.arraycopy(keys, 2 * (at + removed), newKeys, 2 * (at + added), 2 * rest);
    System.arraycopy(lengths, at + removed, newLengths, at + added, rest);
    System.arraycopy(values, at + removed, newValues, at + added, rest);
    if (value != null) {
      newKeys[2 * at] = prefix.address().high();
      newKeys[2 * at + 1] = prefix.address().low();
      newLengths[at] = (byte) prefix.length();
      newValues[at] = value;
    }
    int moreIpv4 = prefix.family() == Family.IPV4 ? added - removed : 0;
    return new SortedEntries<>(newKeys, newLengths, newValues, ipv4Count + moreIpv4);
  }

  @Override
  public @Nullable V lookup(Family family, long high, long low) {
    int at = find(family, high, low, family.bits());
    return at == NONE ? null : value(at);
  }

  @Override
  public Map.@Nullable Entry<Prefix, V> match(Address address) {
    int at = find(address, address.family().bits());
    return at == NONE ? null : entry(at);
  }

  @Override
  public List<Map.Entry<Prefix, V>> covering(Prefix prefix) {
    return IntStream.iterate(
            find(prefix.address(), prefix.length()), at -> at != NONE, at -> parents[at])
        .mapToObj(this::entry)
        .toList();
  }

  @Override
  public @Nullable V get(Prefix prefix) {
    int at = find(prefix.address(), prefix.length());
    return at != NONE && length(at) == prefix.length() ? value(at) : null;
  }

  @Override
  public List<Map.Entry<Prefix, V>> covered(Prefix prefix) {
    return IntStream.range(firstFrom(prefix), size())
        .mapToObj(this::entry)
        .takeWhile(entry -> prefix.contains(entry.getKey()))
        .toList();
  }

  @Override
  public int size() {
    return values.length;
  }

  @Override
  public void forEach(BiConsumer<Prefix, ? super V> visitor) {
    for (int at = 0; at < size(); at++) {
      visitor.accept(prefix(at), value(at));
    }
  }

  private int find(Address address, int length) {
    return find(address.family(), address.high(), address.low(), length);
  }

  /**
   * Finds the last prefix that starts at or before the key. The longest match is that prefix or one
   * of its parents.
   */
  private int find(Family family, long high, long low, int length) {
    int last = firstAfter(family, high, low) - 1;
    return family == Family.IPV6 && last < ipv4Count ? NONE : climb(last, high, low, length);
  }

  private int climb(int at, long high, long low, int length) {
    while (at != NONE
        && length(at)
            > Math.min(length, KeyBits.commonLength(high, low, keys[2 * at], keys[2 * at + 1]))) {
      at = parents[at];
    }
    return at;
  }

  private int firstAfter(Family family, long high, long low) {
    return family == Family.IPV4
        ? KeyBits.firstAfter(keys, 0, ipv4Count, high, low)
        : KeyBits.firstAfter(keys, ipv4Count, size(), high, low);
  }

  /** The index at which a prefix is, or would be inserted. */
  private int firstFrom(Prefix prefix) {
    int at = firstAfter(prefix.family(), prefix.address().high(), prefix.address().low());
    while (at > 0 && prefix(at - 1).compareTo(prefix) >= 0) {
      at--;
    }
    return at;
  }

  private Map.Entry<Prefix, V> entry(int at) {
    return Map.entry(prefix(at), value(at));
  }

  private Prefix prefix(int at) {
    Family family = at < ipv4Count ? Family.IPV4 : Family.IPV6;
    return new Prefix(new Address(family, keys[2 * at], keys[2 * at + 1]), length(at));
  }

  private int length(int at) {
    return lengths[at] & 0xff;
  }

  @SuppressWarnings("unchecked")
  private V value(int at) {
    return (V) values[at];
  }
}
