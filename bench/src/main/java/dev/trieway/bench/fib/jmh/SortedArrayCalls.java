package dev.trieway.bench.fib.jmh;

import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The same calls in a {@link SortedArray}. It gets the library's parser, not the JDK's slower one.
 */
@SuppressWarnings("NullAway.Init") // Set in the setup methods.
public class SortedArrayCalls extends ObjectLookups {
  private SortedArray<Integer> array;

  @Override
  void load(Map<Prefix, Integer> table) {
    array = new SortedArray<>(family, table);
  }

  @Override
  @Nullable Integer lookUp(int by, int key) {
    return array.lookup(by == TEXT ? Address.parse(texts[key]) : Address.of(addresses[key]));
  }
}
