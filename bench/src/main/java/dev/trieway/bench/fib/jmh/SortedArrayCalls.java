package dev.trieway.bench.fib.jmh;

import dev.trieway.bench.table.Routes;
import dev.trieway.fib.Address;
import org.jspecify.annotations.Nullable;

/**
 * The same calls in a {@link SortedArray}. It gets the library's parser, not the JDK's slower one.
 */
@SuppressWarnings("NullAway.Init") // Set in the setup methods.
public class SortedArrayCalls extends Calls {
  private SortedArray<Integer> array;

  @Override
  void load(Routes table) {
    array = new SortedArray<>(family, Replacements.asMap(table));
  }

  @Override
  @Nullable Integer lookUp(int by, int key) {
    return array.lookup(by == TEXT ? Address.parse(texts[key]) : Address.of(addresses[key]));
  }
}
