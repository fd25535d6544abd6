package dev.trieway.fib;

import dev.trieway.fib.lookup.SingleLookup;
import dev.trieway.fib.rib.PrefixTree;
import dev.trieway.fib.rib.RawPrefix;
import dev.trieway.fib.trie.TrieDrawing;
import dev.trieway.fib.trie.TrieLimits;
import dev.trieway.fib.trie.TrieTable;
import dev.trieway.fib.trie.TrieWords;
import dev.trieway.fib.trie.Verifier;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A forwarding table: maps prefixes to small integers, and finds the longest match for an address.
 * Lookups use a level-compressed trie in one off-heap array; the prefixes live in a {@link Rib}.
 *
 * <p>The methods of this class are for one thread at a time, the writer. Any number of other
 * threads look up through a reader each, without locks and without waiting for the writer. A change
 * is visible to them when its call returns; until then an address has its old answer or its new
 * one.
 *
 * <p>All results have the width that the greatest value needs, so values up to 254 make the
 * smallest trie.
 */
@SuppressWarnings("exports") // Callers need not have JSpecify.
public abstract sealed class Fib implements AutoCloseable permits Ipv4Fib, Ipv6Fib {
  /** The answer where no prefix matches. */
  public static final int NO_ROUTE = -1;

  /** The greatest value that a prefix can have. */
  public static final int MAX_VALUE = TrieWords.MAX_RESULT - 1;

  /**
   * A prefix and its value.
   *
   * @param prefix the prefix
   * @param value its value
   */
  public record Entry(Prefix prefix, int value) {}

  /** The order of a dump. */
  public enum Order {
    /** By address, and a prefix before those that it covers. */
    ADDRESS,
    /** Longest prefixes first, and by address among those of one length. */
    PREFIX_LENGTH
  }

  final TrieTable table;
  private final Rib rib;

  Fib(Family family, FibOptions options) {
    PrefixTree tree = Rib.newTree(family, options.maxRibNodes(), options.extensionBytes());
    table =
        new TrieTable(
            tree,
            new TrieLimits(
                options.memoryCap(), options.inflateThreshold(), options.halveThreshold()));
    rib = family == Family.IPV4 ? new Ipv4Rib(tree, true) : new Ipv6Rib(tree, true);
  }

  /** {@return an empty {@link Ipv4Fib} or {@link Ipv6Fib}} */
  public static Fib create(Family family, FibOptions options) {
    return family == Family.IPV4 ? Ipv4Fib.create(options) : Ipv6Fib.create(options);
  }

  private TrieTable openTable() {
    table.tree.checkOpen();
    return table;
  }

  /** {@return the family of this table's prefixes} */
  public final Family family() {
    return rib.family();
  }

  /** {@return the number of prefixes, those {@linkplain #hold held} without a value included} */
  public final int size() {
    return rib.size();
  }

  /** {@return the RIB that holds the prefixes, for queries and for its extension blocks} */
  public final Rib rib() {
    return rib;
  }

  /**
   * Adds a prefix or replaces its value.
   *
   * @param value from 0 to {@link #MAX_VALUE}
   * @return the old value, or {@link #NO_ROUTE}
   * @throws TableFullException if a new prefix would pass a limit, or memory has run out
   */
  public final int put(Prefix prefix, int value) {
    Address key = rib.keyOf(prefix.address());
    return putKey(key.high(), key.low(), prefix.length(), value);
  }

  final int putKey(long high, long low, int length, int value) {
    Prefix.check(family(), high, low, length);
    checkValue(value);
    return table.put(high, low, length, value);
  }

  /** Removes a prefix, and returns its value or {@link #NO_ROUTE}. */
  public final int remove(Prefix prefix) {
    Address key = rib.keyOf(prefix.address());
    return removeKey(key.high(), key.low(), prefix.length());
  }

  final int removeKey(long high, long low, int length) {
    Prefix.check(family(), high, low, length);
    return table.remove(high, low, length);
  }

  /** Removes the entries that match, as one {@link #batch}, and returns how many there were. */
  public final int removeIf(Predicate<? super Entry> filter) {
    int before = size();
    batch(() -> dump(Order.ADDRESS).filter(filter).forEach(entry -> remove(entry.prefix())));
    return before - size();
  }

  /**
   * Makes many changes at once, which is quicker than one by one. Queries by prefix see each change
   * as it is made. Lookups see them by the time that this returns, and skip the states in between:
   * a prefix that is removed and put back leaves no gap, however many are.
   *
   * <p>The exception is a batch that might not fit in memory. Once its new prefixes would fill the
   * remaining memory at 256 bytes each, the table applies the changes so far, to learn how much is
   * really left. Without a memory cap, that takes 1.5 million new prefixes.
   *
   * <p>If {@code changes} throws, the changes that it has made stand, and lookups see them.
   *
   * @throws TableFullException if there is no memory to apply the changes. Those that lookups had
   *     not seen are then taken back.
   */
  public final void batch(Runnable changes) {
    table.batch(changes);
  }

  /**
   * Makes these entries the table's only ones. The new table is built beside the old one, and a
   * lookup sees one or the other. Of two entries for a prefix the later wins. Handles into the
   * {@linkplain #rib RIB} lose their meaning, and extension blocks start as zeros.
   *
   * <p>If anything throws, the stream included, the old table stays.
   *
   * @throws TableFullException if the new table by itself would pass a limit
   * @throws IllegalStateException inside a {@link #batch}
   */
  public final void replaceAll(Stream<Entry> entries) {
    try (PrefixTree fresh = openTable().tree.emptyCopy()) {
      entries.forEachOrdered(entry -> {
        Address key = rib.keyOf(entry.prefix().address());
        checkValue(entry.value());
        table.load(fresh, key.high(), key.low(), entry.prefix().length(), entry.value());
      });
      table.replace(fresh);
    }
  }

  /**
   * Keeps a prefix in the {@linkplain #rib RIB}, for a caller with data of its own on each route. A
   * new prefix has no value until it is {@linkplain #set set}: lookups and dumps ignore it.
   *
   * @return the prefix's handle in the RIB
   * @throws TableFullException if a new prefix would pass a limit
   */
  public final int hold(Prefix prefix) {
    Address key = rib.keyOf(prefix.address());
    return table.hold(key.high(), key.low(), prefix.length());
  }

  /** Sets the value of a route of the RIB. {@link #NO_ROUTE} leaves it held without one. */
  public final void set(int route, int value) {
    if (value != NO_ROUTE) {
      checkValue(value);
    }
    table.set(rib.checked(route), value);
  }

  /** {@return the bytes left under the memory cap} {@link #set} can make it negative. */
  public final long spareBytes() {
    return table.spareBytes();
  }

  /** {@return the value of exactly this prefix, or {@link #NO_ROUTE}} */
  public final int get(Prefix prefix) {
    int route = rib.exact(prefix);
    return route == Rib.NONE ? NO_ROUTE : (int) rib.nextHop(route);
  }

  /** {@return the trie's answer for an address, as a reader would get it} */
  public final int lookup(Address address) {
    Address key = rib.keyOf(address);
    return key.family() == Family.IPV4
        ? SingleLookup.ipv4(table.store.readers, key.toInt())
        : SingleLookup.ipv6(table.store.readers, key.high(), key.low());
  }

  /** {@return the longest prefix that contains the address, or null} */
  public final @Nullable Entry match(Address address) {
    int route = rib.longestMatch(address);
    while (route != Rib.NONE && rib.nextHop(route) == NO_ROUTE) {
      route = rib.parent(route);
    }
    return route == Rib.NONE ? null : entry(route);
  }

  /** {@return the entries that contain all of a prefix, its own included, longest first} */
  public final List<Entry> covering(Prefix prefix) {
    List<Entry> found = new ArrayList<>();
    for (int route = rib.longestMatch(prefix); route != Rib.NONE; route = rib.parent(route)) {
      if (rib.nextHop(route) != NO_ROUTE) {
        found.add(entry(route));
      }
    }
    return found;
  }

  /**
   * {@return the entries inside a prefix, its own included, in address order} The stream is lazy,
   * and the table may be changed while it is being consumed.
   */
  public final Stream<Entry> covered(Prefix prefix) {
    return Stream.iterate(
            nextEntry(prefix, null),
            Optional::isPresent,
            previous -> nextEntry(prefix, previous.orElseThrow().prefix()))
        .map(Optional::orElseThrow)
        .filter(entry -> entry.value() != NO_ROUTE);
  }

  /**
   * {@return every entry} In address order the stream is lazy, as {@link #covered} is. In the other
   * it sorts a copy of the table on the heap.
   */
  public final Stream<Entry> dump(Order order) {
    Stream<Entry> all = covered(Prefix.all(family()));
    return order == Order.ADDRESS
        ? all
        : all.sorted(Comparator.comparingInt(entry -> -entry.prefix().length()));
  }

  /** {@return the table's size and shape} It walks the trie, which takes milliseconds. */
  public final FibStats stats() {
    return new FibStats(openTable());
  }

  /**
   * Compares the trie with the RIB for every address, and checks the invariants of both.
   *
   * @return the first few faults; none in a sound table
   */
  public final List<String> verify() {
    openTable().flush();
    return new Verifier(
            table,
            this::startOf,
            key -> SingleLookup.find(table.store.readers, key.high(), key.low()))
        .faults();
  }

  /**
   * {@return a drawing of the trie in Graphviz's language}
   *
   * @throws IllegalStateException if the table has more than 1,000 prefixes
   */
  public final String toDot() {
    return new TrieDrawing(table, this::startOf).draw();
  }

  /**
   * Frees the memory, which otherwise goes when the table is collected. Any later use of the table
   * or of its readers throws {@link IllegalStateException}.
   */
  @Override
  public final void close() {
    table.close();
  }

  private String startOf(RawPrefix span) {
    return new Address(family(), span.high(), span.low()).toString();
  }

  private Optional<Entry> nextEntry(Prefix under, @Nullable Prefix after) {
    int route = rib.next(under, after);
    return route == Rib.NONE ? Optional.empty() : Optional.of(entry(route));
  }

  private Entry entry(int route) {
    return new Entry(rib.prefix(route), (int) rib.nextHop(route));
  }

  private static void checkValue(int value) {
    if (value < 0 || value > MAX_VALUE) {
      throw new IllegalArgumentException("a value is from 0 to " + MAX_VALUE + ", not " + value);
    }
  }
}
