package dev.trieway.bench.table;

import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/** The right answers, found without a trie: each route paints its value on the keys it contains. */
public final class Model {
  private final int[] order;
  private final Address[] sorted;
  private final int[] values;
  private final int[] lengths;

  private Model(List<Address> keys) {
    order =
        IntStream.range(0, keys.size())
            .boxed()
            .sorted(Comparator.comparing(keys::get))
            .mapToInt(Integer::intValue)
            .toArray();
    sorted = Arrays.stream(order).mapToObj(keys::get).toArray(Address[]::new);
    values = new int[keys.size()];
    lengths = new int[keys.size()];
    Arrays.fill(values, -1);
  }

  /** The value of each key's longest match once the changes are applied, or -1. */
  public static int[] answers(Routes table, Routes changes, List<Address> keys) {
    Map<Prefix, Integer> changed = new HashMap<>();
    for (int i = 0; i < changes.size(); i++) {
      changed.put(changes.prefix(i), changes.value(i));
    }
    Model model = new Model(keys);
    for (int i = 0; i < table.size(); i++) {
      Prefix prefix = table.prefix(i);
      if (!changed.containsKey(prefix)) {
        model.paint(prefix, table.value(i));
      }
    }
    changed.values().removeIf(value -> value == Routes.WITHDRAW);
    changed.forEach(model::paint);
    return model.values;
  }

  private void paint(Prefix prefix, int value) {
    int found =
        Arrays.binarySearch(
            sorted, prefix.address(), (key, first) -> key.compareTo(first) < 0 ? -1 : 1);
    for (int i = -found - 1; i < sorted.length && prefix.contains(sorted[i]); i++) {
      if (prefix.length() >= lengths[order[i]]) {
        lengths[order[i]] = prefix.length();
        values[order[i]] = value;
      }
    }
  }
}
