package dev.trieway.forwarder.policy;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Fib;
import dev.trieway.fib.Prefix;
import java.util.BitSet;
import java.util.Collection;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The classifier column for the filters' {@code from} or {@code to} conditions. A class has a bit
 * for each rule that lists a prefix covering the address, followed by a bit for each set.
 */
final class RuleColumn {
  /** A set's bit in a class, and the rules that name the set. */
  private record Use(AddressSet set, BitSet bit, BitSet rules) {}

  private final AddressClasses classes = new AddressClasses();
  final AddressTries tries = classes.tries;
  private final BitSet unconditional = new BitSet();
  private final NavigableMap<Prefix, BitSet> prefixes = new TreeMap<>();
  private final Map<String, Use> uses = new HashMap<>();
  private int ruleCount;

  /** {@return the offset of the column's rows} A rule whose match is null never matches. */
  int addTo(
      ClassifierImage image,
      Policy policy,
      List<@Nullable Match> matches,
      Function<Match, Match.@Nullable Addresses> side,
      int spareRows) {
    ruleCount = matches.size();
    for (int rule = 0; rule < ruleCount; rule++) {
      Match match = matches.get(rule);
      Match.Addresses addresses = match == null ? null : side.apply(match);
      if (addresses == null) {
        unconditional.set(rule, match != null);
        continue;
      }
      for (Prefix prefix : addresses.prefixes()) {
        prefixes.computeIfAbsent(prefix, _ -> new BitSet()).set(rule);
      }
      for (String name : addresses.sets()) {
        uses.computeIfAbsent(name, _ -> newUse(requireNonNull(policy.sets().get(name))))
            .rules
            .set(rule);
      }
    }
    IdentityHashMap<AddressSet, BitSet> bits = new IdentityHashMap<>();
    uses.values().forEach(use -> bits.computeIfAbsent(use.set, _ -> new BitSet()).or(use.bit));
    classes.fill(prefixes, bits);
    return classes.addRows(image, hasSets() ? spareRows : 0, this::rowOf);
  }

  boolean hasSets() {
    return !uses.isEmpty();
  }

  /** Applies prefixes that were added to a set or removed from it. */
  void updateSet(String name, Collection<Prefix> changed, AddedMembers added) {
    Use use = uses.get(name);
    if (use == null) {
      return;
    }
    for (Fib trie : tries.both()) {
      trie.batch(() -> {
        // Wider prefixes go first, so that a narrower one removed with them leaves no entry in the
        // trie.
        changed.stream()
            .filter(prefix -> prefix.family() == trie.family())
            .sorted()
            .forEach(prefix ->
                classes.change(
                    prefix,
                    use.bit,
                    each -> added.holds(name, use.set, each),
                    isListed(prefix, added)));
      });
    }
  }

  private boolean isListed(Prefix prefix, AddedMembers added) {
    return prefixes.containsKey(prefix)
        || uses.entrySet().stream()
            .anyMatch(
                use -> added.has(use.getKey(), prefix) || use.getValue().set.indexOf(prefix) >= 0);
  }

  private Use newUse(AddressSet set) {
    BitSet bit = new BitSet();
    bit.set(ruleCount + uses.size());
    return new Use(set, bit, new BitSet());
  }

  private BitSet rowOf(BitSet bits) {
    BitSet row = bits.get(0, ruleCount);
    row.or(unconditional);
    uses.values().stream()
        .filter(use -> use.bit.intersects(bits))
        .forEach(use -> row.or(use.rules));
    return row;
  }
}
