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
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;
import java.util.function.Function;
import org.agrona.collections.Long2LongHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Sorts the values of one field into classes. A class is the set of rules that its values satisfy,
 * and values with the same rules share one.
 */
final class Classes {
  /** Bounds the heap, and the rows that the classes become. */
  private static final long MAX_BITS = 1L << 28;

  final List<BitSet> rules = new ArrayList<>();

  private final Map<BitSet, Integer> numbers = new HashMap<>();
  private final Long2LongHashMap unions = new Long2LongHashMap(-1);

  /** {@return the class of each value} Null stands for a number that no packet matches. */
  char[] sort(Field field, List<@Nullable Match> matches) {
    NavigableMap<Integer, BitSet> changes = new TreeMap<>();
    changes.put(0, new BitSet());
    for (int rule = 0; rule < matches.size(); rule++) {
      Match match = matches.get(rule);
      for (Match.Range range : match == null ? List.<Match.Range>of() : match.ranges(field)) {
        changes.computeIfAbsent(range.first(), _ -> new BitSet()).flip(rule);
        changes.computeIfAbsent(range.last() + 1, _ -> new BitSet()).flip(rule);
      }
    }
    char[] classes = new char[field.size()];
    BitSet satisfied = new BitSet();
    changes
        .headMap(field.size())
        .forEach((value, flipped) -> {
          satisfied.xor(flipped);
          int end = Objects.requireNonNullElse(changes.higherKey(value), field.size());
          Arrays.fill(classes, value, end, (char) number(satisfied));
        });
    return classes;
  }

  /**
   * Fills empty tries, so that a lookup gives an address's class less 1. Class 0, for no route, has
   * the rules that ask nothing of the address. So any number of sets costs one lookup.
   */
  void sort(
      List<Fib> tries,
      List<@Nullable Match> matches,
      Function<Match, Match.@Nullable Addresses> side,
      Map<String, AddressSet> sets) {
    BitSet unconditional = new BitSet();
    IdentityHashMap<AddressSet, BitSet> users = new IdentityHashMap<>();
    for (int rule = 0; rule < matches.size(); rule++) {
      Match match = matches.get(rule);
      Match.Addresses addresses = match == null ? null : side.apply(match);
      if (addresses == null) {
        unconditional.set(rule, match != null);
        continue;
      }
      users.computeIfAbsent(AddressSet.of(addresses.prefixes()), _ -> new BitSet()).set(rule);
      for (String name : addresses.sets()) {
        users.computeIfAbsent(requireNonNull(sets.get(name)), _ -> new BitSet()).set(rule);
      }
    }
    number(unconditional);
    for (Fib trie : tries) {
      trie.batch(() -> {
        users.forEach((set, bits) -> {
          bits.or(unconditional);
          add(trie, set, number(bits));
        });
        inherit(trie);
      });
    }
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
    if ((long) rules.size() * satisfied.size() > MAX_BITS) {
      throw new IllegalArgumentException(
          "the filters' rules overlap in too many ways; put their prefixes in fewer sets");
    }
    rules.add((BitSet) satisfied.clone());
    numbers.put(rules.getLast(), rules.size() - 1);
    return rules.size() - 1;
  }
}
