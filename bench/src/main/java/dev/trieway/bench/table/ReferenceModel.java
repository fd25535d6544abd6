package dev.trieway.bench.table;

import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/**
 * Finds the right answers without a trie. The keys are sorted, and each route sets its value on the
 * keys that it contains, unless a longer prefix has done so.
 */
public final class ReferenceModel {
  private final int[] order;
  private final Address[] sorted;
  private final int[] values;
  private final int[] lengths;

  private ReferenceModel(List<Address> keys) {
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
  public static int[] answers(RouteArray table, RouteArray changes, List<Address> keys) {
    Map<Prefix, Integer> changed = new HashMap<>();
    for (int i = 0; i < changes.size(); i++) {
      changed.put(changes.prefix(i), changes.value(i));
    }
    ReferenceModel model = new ReferenceModel(keys);
    for (int i = 0; i < table.size(); i++) {
      Prefix prefix = table.prefix(i);
      if (!changed.containsKey(prefix)) {
        model.assign(prefix, table.value(i));
      }
    }
    changed.values().removeIf(value -> value == RouteArray.WITHDRAW);
    changed.forEach(model::assign);
    return model.values;
  }

  private void assign(Prefix prefix, int value) {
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
