package dev.trieway.fib;

import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The entries of a {@link PrefixMap}. Any thread may query them. No prefix or address is
 * IPv4-mapped. Once the map has replaced or closed them, a method may throw {@link
 * IllegalStateException}.
 */
sealed interface MapContents<V> permits SortedEntries, TrieEntries {
  /** The value of the longest prefix that contains an address. */
  @Nullable V lookup(Family family, long high, long low);

  /** The same prefix, with its value. */
  Map.@Nullable Entry<Prefix, V> match(Address address);

  /** The entries that contain all of a prefix, its own included, longest first. */
  List<Map.Entry<Prefix, V>> covering(Prefix prefix);

  @Nullable V get(Prefix prefix);

  /** The entries inside a prefix, its own included, in address order. */
  List<Map.Entry<Prefix, V>> covered(Prefix prefix);

  int size();

  /** The caller must hold the map's lock. The visitor may change the map. */
  void forEach(BiConsumer<Prefix, ? super V> visitor);
}
