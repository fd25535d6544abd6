package dev.trieway.bench.fib.jmh;

import dev.trieway.bench.table.Routes;
import dev.trieway.fib.Prefix;
import dev.trieway.fib.PrefixMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The calls of a {@link PrefixMap}. */
public class MapCalls extends Calls {
  private final PrefixMap<Integer> map = PrefixMap.create();

  /** So that the JIT must make each entry. */
  private Map.@Nullable Entry<Prefix, Integer> lastMatch;

  @Override
  void load(Routes table) {
    map.replaceAll(Replacements.asMap(table));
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
