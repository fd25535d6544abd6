package dev.trieway.forwarder.policy;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Fib;
import dev.trieway.fib.Prefix;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Deque;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;
import java.util.function.IntConsumer;
import java.util.function.IntUnaryOperator;
import org.agrona.collections.Long2LongHashMap;

/**
 * Sorts the values of one field into classes. A class is the set of rules that its values satisfy,
 * and values with the same rules share one.
 */
public final class Classes {
  /** Bounds the heap, and the rows that the classes become. */
  private static final long MAX_BITS = 1L << 30;

  /** By class. */
  public final List<BitSet> rules = new ArrayList<>();

  private final Map<BitSet, Integer> numbers = new HashMap<>();
  private final Long2LongHashMap unions = new Long2LongHashMap(-1);
  private int secondZero;
  private long bits;

  /** {@return the class of each value} Each rule allows some ranges, which do not touch. */
  char[] sort(int size, List<List<Match.Range>> allowed) {
    NavigableMap<Integer, BitSet> changes = new TreeMap<>();
    changes.put(0, new BitSet());
    for (int rule = 0; rule < allowed.size(); rule++) {
      for (Match.Range range : allowed.get(rule)) {
        changes.computeIfAbsent(range.first(), _ -> new BitSet()).flip(rule);
        changes.computeIfAbsent(range.last() + 1, _ -> new BitSet()).flip(rule);
      }
    }
    char[] classes = new char[size];
    BitSet satisfied = new BitSet();
    changes
        .headMap(size)
        .forEach((value, flipped) -> {
          satisfied.xor(flipped);
          int end = Objects.requireNonNullElse(changes.higherKey(value), size);
          Arrays.fill(classes, value, end, (char) number(satisfied));
        });
    return classes;
  }

  /**
   * Fills empty tries, so that a lookup gives an address's class less 1. Class 0, for no route, has
   * the rules that ask nothing of the address. So any number of sets costs one lookup.
   */
  public void sort(
      List<Fib> tries,
      NavigableMap<Prefix, BitSet> prefixes,
      IdentityHashMap<AddressSet, BitSet> sets,
      BitSet unconditional) {
    number(unconditional);
    for (Fib trie : tries) {
      trie.batch(() -> {
        add(trie, prefixes);
        sets.forEach((set, users) -> {
          users.or(unconditional);
          add(trie, set, number(users));
        });
        inherit(trie);
      });
    }
  }

  /** Each takes on the rules of those around it first, so that it costs one class at most. */
  private void add(Fib trie, NavigableMap<Prefix, BitSet> prefixes) {
    Deque<Map.Entry<Prefix, BitSet>> around = new ArrayDeque<>();
    for (Map.Entry<Prefix, BitSet> entry : prefixes.entrySet()) {
      if (entry.getKey().family() == trie.family()) {
        while (!around.isEmpty() && !around.getLast().getKey().contains(entry.getKey())) {
          around.removeLast();
        }
        entry.getValue().or(around.isEmpty() ? rules.getFirst() : around.getLast().getValue());
        trie.put(entry.getKey(), number(entry.getValue()) - 1);
        around.addLast(entry);
      }
    }
  }

  /**
   * Has the addresses of a prefix satisfy a rule, or no longer, in a trie that has been filled.
   *
   * @param check is given each class before the trie names it
   */
  public void change(Fib trie, Prefix prefix, int rule, boolean satisfied, IntConsumer check) {
    IntUnaryOperator changed =
        value -> {
          BitSet bits = (BitSet) rules.get(value + 1).clone();
          bits.set(rule, satisfied);
          int number = number(bits);
          check.accept(number);
          return number - 1;
        };
    List<Fib.Entry> covering = trie.covering(prefix);
    boolean isListed = !covering.isEmpty() && covering.getFirst().prefix().equals(prefix);
    int around =
        covering.stream()
            .skip(isListed ? 1 : 0)
            .mapToInt(Fib.Entry::value)
            .findFirst()
            .orElse(Fib.NO_ROUTE);
    Map<Prefix, Integer> values = new LinkedHashMap<>(Map.of(prefix, around));
    trie.covered(prefix).forEach(entry -> values.put(entry.prefix(), entry.value()));
    values.replaceAll((_, value) -> changed.applyAsInt(value));
    int own = requireNonNull(values.get(prefix));
    trie.batch(() ->
        values.forEach((each, value) -> {
          if (value == own && own == around && values.size() == 1) {
            trie.remove(each);
          } else {
            // No route stands for class 0, so a prefix inside another needs its second number.
            trie.put(each, value == Fib.NO_ROUTE ? secondZero(check) - 1 : value);
          }
        }));
  }

  private int secondZero(IntConsumer check) {
    if (secondZero == 0) {
      rules.add(rules.getFirst());
      secondZero = rules.size() - 1;
    }
    check.accept(secondZero);
    return secondZero;
  }

  private void add(Fib trie, AddressSet set, int members) {
    for (int i = 0; i < set.size(trie.family()); i++) {
      Prefix prefix = set.get(trie.family(), i);
      int old = trie.put(prefix, members - 1);
      if (old != Fib.NO_ROUTE) {
        trie.put(prefix, union(old + 1, members) - 1);
      }
    }
  }

  /** A lookup finds only the longest prefix, so each takes on the rules of those around it. */
  private void inherit(Fib trie) {
    Deque<Fib.Entry> around = new ArrayDeque<>();
    trie.dump(Fib.Order.ADDRESS)
        .forEach(entry -> {
          while (!around.isEmpty() && !around.getLast().prefix().contains(entry.prefix())) {
            around.removeLast();
          }
          int value =
              around.isEmpty()
                  ? entry.value()
                  : union(entry.value() + 1, around.getLast().value() + 1) - 1;
          if (value != entry.value()) {
            trie.put(entry.prefix(), value);
          }
          around.addLast(new Fib.Entry(entry.prefix(), value));
        });
  }

  private int union(int one, int other) {
    return (int)
        unions.computeIfAbsent(
            (long) one << 32 | other,
            (long _) -> {
              BitSet both = (BitSet) rules.get(one).clone();
              both.or(rules.get(other));
              return number(both);
            });
  }

  private int number(BitSet satisfied) {
    Integer known = numbers.get(satisfied);
    if (known != null) {
      return known;
    }
    if ((bits += satisfied.length()) > MAX_BITS) {
      throw new IllegalArgumentException(Image.TOO_LARGE);
    }
    rules.add(satisfied.get(0, satisfied.length()));
    numbers.put(rules.getLast(), rules.size() - 1);
    return rules.size() - 1;
  }
}
