package dev.trieway.forwarder.policy;

import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.memory.Mem;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Comparator;
import java.util.Deque;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.NavigableMap;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import org.agrona.collections.Int2IntHashMap;

/**
 * Sorts the source or the destination addresses into classes. A class is a bit set that tells which
 * prefixes and sets contain an address, and its row has a bit for each rule that the address
 * satisfies. A trie lookup gives the class minus 1, so any number of sets costs one lookup, and
 * members can change in place.
 */
public final class AddressClasses {
  /** The initial number of spare rows, for new classes that changes of members create. */
  public static final int SPARE_ROWS = 256;

  /** A change needs a class for which the table has no row. */
  public static final class OutOfRowsException extends IllegalArgumentException {
    private static final long serialVersionUID = 1;

    private OutOfRowsException() {
      super("the sets overlap in too many new ways");
    }
  }

  /** The next prefix of one set, while the sets are merged. */
  private final class Cursor {
    private final AddressSet set;
    private final BitSet bits;
    private final Family family;

    /**
     * Caches the class inside a prefix, keyed by the enclosing class and whether the prefix is a
     * member.
     */
    private final Int2IntHashMap inside = new Int2IntHashMap(-1);

    private int index;
    private Prefix prefix;

    Cursor(AddressSet set, BitSet bits, Family family) {
      this.set = set;
      this.bits = bits;
      this.family = family;
      prefix = set.get(family, 0);
    }

    int classInside(int enclosing) {
      boolean isMember = set.isMember(family, index);
      return inside.computeIfAbsent(
          2 * enclosing + (isMember ? 1 : 0), (int _) -> with(enclosing, bits, isMember));
    }

    boolean advance() {
      if (++index == set.size(family)) {
        return false;
      }
      prefix = set.get(family, index);
      return true;
    }
  }

  public final AddressTries tries = new AddressTries();
  private final FieldClasses classes = new FieldClasses();
  private UnaryOperator<BitSet> rowOf = UnaryOperator.identity();
  private int capacity;
  private int rowShift;

  /** The address of the rows, or 0 until the table has its memory. */
  private long firstRow;

  private int written;

  public AddressClasses() {
    classes.number(new BitSet());
  }

  /**
   * Fills the empty tries. Each prefix and each set contributes its bits to the class of its
   * addresses.
   */
  public void fill(
      NavigableMap<Prefix, BitSet> prefixes, IdentityHashMap<AddressSet, BitSet> sets) {
    for (Fib trie : tries.both()) {
      Family family = trie.family();
      Queue<Cursor> cursors =
          new PriorityQueue<>(Comparator.comparing((Cursor cursor) -> cursor.prefix));
      sets.forEach((set, bits) -> {
        if (set.size(family) > 0) {
          cursors.add(new Cursor(set, bits, family));
        }
      });
      prefixes.forEach((prefix, bits) -> {
        if (prefix.family() == family) {
          cursors.add(new Cursor(AddressSet.of(List.of(prefix)), bits, family));
        }
      });
      trie.batch(() -> merge(cursors, trie));
    }
  }

  /**
   * Adds the rows to a table.
   *
   * @param rowOf maps a class's bits to the rules that it satisfies
   * @return the offset of the rows
   */
  public int addRows(ClassifierImage image, int spareRows, UnaryOperator<BitSet> rowOf) {
    this.rowOf = rowOf;
    capacity = classes.rules.size() + spareRows;
    rowShift = image.rowShift;
    return image.add(
        (long) capacity << rowShift,
        at -> {
          firstRow = at;
          writeRowsUpTo(classes.rules.size() - 1);
        });
  }

  /**
   * Applies a change of one prefix of a set.
   *
   * @param bits the set's bits
   * @param isInSet tells whether the prefix, or one inside it, is now in the set
   * @param keep whether the prefix must stay in the trie even if its class equals the enclosing
   *     one, so that a later change of a wider prefix finds it
   * @throws OutOfRowsException before anything has changed
   */
  public void change(Prefix prefix, BitSet bits, Predicate<Prefix> isInSet, boolean keep) {
    Fib trie = tries.of(prefix.family());
    List<Fib.Entry> covering = trie.covering(prefix);
    int own = covering.isEmpty() || !covering.getFirst().prefix().equals(prefix) ? 0 : 1;
    int enclosing = covering.size() > own ? covering.get(own).value() : Fib.NO_ROUTE;
    List<Fib.Entry> entries = new ArrayList<>();
    entries.add(own == 1 ? covering.getFirst() : new Fib.Entry(prefix, enclosing));
    if (prefix.length() < prefix.family().bits()) {
      trie.covered(prefix).skip(own).forEach(entries::add);
    }
    entries.replaceAll(entry ->
        new Fib.Entry(
            entry.prefix(), valueOf(with(entry.value() + 1, bits, isInSet.test(entry.prefix())))));
    if (!keep && entries.getFirst().value() == valueOf(enclosing + 1)) {
      entries.removeFirst();
      trie.remove(prefix);
    }
    entries.forEach(entry -> trie.put(entry.prefix(), entry.value()));
  }

  /**
   * A lookup finds only the longest prefix, so each prefix inherits the class of the one that
   * encloses it.
   */
  private void merge(Queue<Cursor> cursors, Fib trie) {
    Deque<Fib.Entry> enclosing = new ArrayDeque<>();
    while (!cursors.isEmpty()) {
      Prefix prefix = cursors.element().prefix;
      while (!enclosing.isEmpty() && !enclosing.getLast().prefix().contains(prefix)) {
        enclosing.removeLast();
      }
      int number = enclosing.isEmpty() ? 0 : enclosing.getLast().value() + 1;
      while (!cursors.isEmpty() && cursors.element().prefix.equals(prefix)) {
        Cursor cursor = cursors.remove();
        number = cursor.classInside(number);
        if (cursor.advance()) {
          cursors.add(cursor);
        }
      }
      enclosing.addLast(new Fib.Entry(prefix, valueOf(number)));
      trie.put(prefix, enclosing.getLast().value());
    }
  }

  private int with(int number, BitSet bits, boolean set) {
    BitSet changed = (BitSet) classes.rules.get(number).clone();
    if (set) {
      changed.or(bits);
    } else {
      changed.andNot(bits);
    }
    return classes.number(changed);
  }

  /**
   * {@return the trie value for a class} "No route" means class 0, so a stored prefix of that class
   * uses an alias.
   */
  private int valueOf(int number) {
    int named = number == 0 ? classes.aliasOfZero() : number;
    if (firstRow != 0) {
      writeRowsUpTo(named);
    }
    return named - 1;
  }

  private void writeRowsUpTo(int number) {
    if (number >= capacity) {
      throw new OutOfRowsException();
    }
    for (; written <= number; written++) {
      Mem.putBytes(
          firstRow + ((long) written << rowShift),
          rowOf.apply(classes.rules.get(written)).toByteArray());
    }
  }
}
