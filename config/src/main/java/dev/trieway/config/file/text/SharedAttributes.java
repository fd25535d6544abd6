package dev.trieway.config.file.text;

import dev.trieway.config.route.AddressParser;
import dev.trieway.config.route.PrintedRoute;
import dev.trieway.config.route.RouteGrammar;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Caches the parsed route for each text that follows a prefix. So in a table with few next hops,
 * most lines need no parsing and share their attributes. The cache is cleared when it is full.
 */
final class SharedAttributes<K> {
  private static final int CAPACITY = 1 << 16;

  private final Map<K, PrintedRoute> known = new HashMap<>();

  @Nullable PrintedRoute get(K text) {
    return known.get(text);
  }

  void put(K text, PrintedRoute route) {
    if (known.size() == CAPACITY) {
      known.clear();
    }
    known.put(text, route);
  }

  /** {@return the route in these words, of which the first is its prefix} */
  static PrintedRoute parse(
      List<String> words, SharedAttributes<List<String>> shared, boolean spelling) {
    List<String> rest = words.subList(1, words.size());
    PrintedRoute earlier = words.getFirst().contains("/") ? shared.get(rest) : null;
    if (earlier != null) {
      return earlier.at(AddressParser.prefix(words.getFirst()));
    }
    PrintedRoute route = RouteGrammar.parsePrinted(words, spelling);
    if (words.getFirst().contains("/")) {
      shared.put(List.copyOf(rest), route);
    }
    return route;
  }
}
