package dev.trieway.forwarder.policy;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;

/**
 * Sorts the values of one field into classes. A class is the set of rules that its values satisfy,
 * and values with the same rules share one.
 */
final class FieldClasses {
  /** Bounds the heap, and the rows that the classes become. */
  private static final long MAX_BITS = 1L << 30;

  /** The rules that each class satisfies, indexed by class. */
  final List<BitSet> rules = new ArrayList<>();

  private final Map<BitSet, Integer> numbers = new HashMap<>();
  private int aliasOfZero;
  private long bits;

  /** {@return the class of each value} One rule's ranges must not overlap or be adjacent. */
  char[] classify(int size, List<List<Match.Range>> allowed) {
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

  /** {@return another class number that has the same rules as class 0} */
  int aliasOfZero() {
    if (aliasOfZero == 0) {
      rules.add(rules.getFirst());
      aliasOfZero = rules.size() - 1;
    }
    return aliasOfZero;
  }

  int number(BitSet satisfied) {
    Integer known = numbers.get(satisfied);
    if (known != null) {
      return known;
    }
    if ((bits += satisfied.length()) > MAX_BITS) {
      throw new IllegalArgumentException(ClassifierImage.TOO_LARGE);
    }
    rules.add(satisfied.get(0, satisfied.length()));
    numbers.put(rules.getLast(), rules.size() - 1);
    return rules.size() - 1;
  }
}
