package dev.trieway.forwarder.policy;

import dev.trieway.fib.Prefix;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.stream.IntStream;

/** The members added to sets at run time, by the name of their set. */
final class AddedMembers {
  private final Map<String, Set<Prefix>> bySet = new HashMap<>();

  void set(String name, Collection<Prefix> prefixes, boolean areMembers) {
    Set<Prefix> members = bySet.computeIfAbsent(name, _ -> new HashSet<>());
    prefixes.forEach(areMembers ? members::add : members::remove);
  }

  void forEach(BiConsumer<String, Set<Prefix>> action) {
    bySet.forEach(action);
  }

  boolean has(String name, Prefix prefix) {
    return bySet.getOrDefault(name, Set.of()).contains(prefix);
  }

  /**
   * {@return whether the longest prefix that covers this one is a member} An added member overrides
   * an exception with the same prefix.
   */
  boolean holds(String name, AddressSet listed, Prefix prefix) {
    if (has(name, prefix)) {
      return true;
    }
    int index = listed.longestMatch(prefix);
    if (index >= 0 && listed.isMember(prefix.family(), index)) {
      return true;
    }
    int shortest = index < 0 ? 0 : listed.get(prefix.family(), index).length();
    return IntStream.range(shortest, prefix.length())
        .anyMatch(length -> has(name, Prefix.covering(prefix.address(), length)));
  }
}
