package dev.trieway.bench.fib.jmh;

import dev.trieway.bench.table.RouteArray;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Checks answers that were given while changes ran. Each must be right for some state that the
 * table had during its batch. The samples are judged between turns, by a model that uses no trie.
 */
final class ChurnAudit {
  /** A batch that began after {@code first} changes, and ended before change {@code last} had. */
  @SuppressWarnings("ArrayRecordComponent")
  private record Sample(Address[] keys, int[] answers, long first, long last) {}

  private final Map<Prefix, Integer> model = new HashMap<>();
  private final RouteArray changes;
  private final List<Sample> samples = new ArrayList<>();
  private long applied;

  ChurnAudit(RouteArray table, RouteArray changes) {
    this.changes = changes;
    for (int i = 0; i < table.size(); i++) {
      model.put(table.prefix(i), table.value(i));
    }
  }

  /**
   * Returns addresses in the routes that change just before and just after change number {@code
   * done}.
   */
  Address[] keysAround(long done) {
    Address[] keys = new Address[FibUnderTest.BATCH];
    for (int i = 0; i < keys.length; i++) {
      Prefix prefix = changes.prefix(Math.floorMod(done + i / 2 - keys.length / 4, changes.size()));
      keys[i] = i % 2 == 0 ? prefix.address() : prefix.last();
    }
    return keys;
  }

  void add(Address[] keys, int[] answers, long doneBefore, long doneAfter) {
    samples.add(new Sample(keys, answers, doneBefore, doneAfter + 1));
  }

  /** Returns how many answers there were since the last call, and how many were wrong. */
  double[] judge() {
    int wrong = 0;
    for (Sample sample : samples) {
      for (; applied < sample.first; applied++) {
        apply(applied);
      }
      wrong += wrongIn(sample);
    }
    double[] counts = {samples.size() * FibUnderTest.BATCH, wrong};
    samples.clear();
    return counts;
  }

  private int wrongIn(Sample sample) {
    List<Map.Entry<Prefix, Integer>> undo = new ArrayList<>();
    long open = -1;
    for (long change = sample.first; open != 0 && change <= sample.last; change++) {
      for (int i = 0; i < sample.keys.length; i++) {
        if ((open >>> i & 1) != 0 && lookUp(sample.keys[i]) == sample.answers[i]) {
          open ^= 1L << i;
        }
      }
      undo.add(apply(change));
    }
    undo.reversed().forEach(old -> model.put(old.getKey(), old.getValue()));
    return Long.bitCount(open);
  }

  private Map.Entry<Prefix, Integer> apply(long change) {
    int index = Math.floorMod(change, changes.size());
    Integer old = model.put(changes.prefix(index), changes.value(index));
    return Map.entry(changes.prefix(index), old == null ? RouteArray.WITHDRAW : old);
  }

  private int lookUp(Address key) {
    int value = RouteArray.WITHDRAW;
    for (int length = key.family().bits(); length >= 0 && value == RouteArray.WITHDRAW; length--) {
      value = model.getOrDefault(Prefix.covering(key, length), RouteArray.WITHDRAW);
    }
    return value;
  }
}
