package dev.trieway.bench.fib.jmh;

import dev.trieway.fib.Prefix;
import dev.trieway.fib.PrefixMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The calls of a {@link PrefixMap}. */
public class MapCalls extends ObjectLookups {
  private final PrefixMap<Integer> map = PrefixMap.create();

  /** Stored so that the JIT cannot remove the allocation of the entry. */
  private Map.@Nullable Entry<Prefix, Integer> lastMatch;

  @Override
  void load(Map<Prefix, Integer> table) {
    map.replaceAll(table);
  }

  @Override
  @Nullable Integer lookUp(int by, int key) {
    if (by == MATCH) {
      lastMatch = map.match(addresses[key]);
      return lastMatch == null ? null : lastMatch.getValue();
    }
    return by == TEXT ? map.lookup(texts[key]) : map.lookup(addresses[key]);
  }
}
