package dev.trieway.config.file.text;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.fib.Prefix;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Remembers the attributes that a text stood for, so that a table with few next hops is parsed
 * little and shares its values. It forgets everything when it is full.
 */
final class SharedAttributes<K> {
  private static final int CAPACITY = 1 << 16;

  private final Map<K, RouteAttributes> known = new HashMap<>();

  @Nullable RouteAttributes get(K text) {
    return known.get(text);
  }

  void put(K text, RouteAttributes attributes) {
    if (known.size() == CAPACITY) {
      known.clear();
    }
    known.put(text, attributes);
  }

  /** {@return the route in these words, of which the first is its prefix} */
  static Route parse(List<String> words, SharedAttributes<List<String>> shared, boolean spelling) {
    List<String> rest = words.subList(1, words.size());
    RouteAttributes attributes = words.getFirst().contains("/") ? shared.get(rest) : null;
    if (attributes != null) {
      return new Route(Prefix.parse(words.getFirst()), attributes);
    }
    Route route = RouteGrammar.parseSpec(words, null, spelling).route();
    if (words.getFirst().contains("/")) {
      shared.put(List.copyOf(rest), route.attributes());
    }
    return route;
  }
}
