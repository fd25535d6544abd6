package dev.trieway.control.firewall;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.firewall.AddressField;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.firewall.PacketSet;
import dev.trieway.forwarder.firewall.RuleAddresses;
import java.util.BitSet;
import java.util.List;
import java.util.Objects;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The packets that a condition matches, does not match, or may match. Each list is a union of
 * packet sets. A packet is in {@code yes} or {@code no} only if that is certain.
 *
 * @param no null if it would take too many terms
 */
record MatchResult(List<PacketSet> yes, @Nullable List<PacketSet> no, List<PacketSet> maybe) {
  static final MatchResult ALWAYS = new MatchResult(List.of(PacketSet.ALL), List.of(), List.of());
  static final MatchResult NEVER = ALWAYS.not();
  static final MatchResult UNKNOWN = new MatchResult(List.of(), List.of(), List.of(PacketSet.ALL));

  /** The most terms in a union. */
  static final int MAX_TERMS = 256;

  static MatchResult of(boolean holds) {
    return holds ? ALWAYS : NEVER;
  }

  /** {@return a condition on one field} The function gives null where the answer is unknown. */
  static MatchResult of(PacketField field, IntFunction<@Nullable Boolean> holds) {
    BitSet yes = new BitSet();
    BitSet maybe = new BitSet();
    for (int value = 0; value < field.size(); value++) {
      Boolean answer = holds.apply(value);
      if (answer == null) {
        maybe.set(value);
      } else if (answer) {
        yes.set(value);
      }
    }
    return of(field, yes, maybe);
  }

  static MatchResult of(PacketField field, BitSet yes, BitSet maybe) {
    BitSet no = (BitSet) yes.clone();
    no.or(maybe);
    no.flip(0, field.size());
    return new MatchResult(terms(field, yes), terms(field, no), terms(field, maybe));
  }

  static MatchResult is(PacketField field, int value) {
    return between(field, value, value);
  }

  static MatchResult between(PacketField field, int first, int last) {
    BitSet yes = new BitSet();
    yes.set(first, Math.max(first, last + 1));
    return of(field, yes, new BitSet());
  }

  static MatchResult anyOf(PacketField field, IntStream values) {
    return of(field, values.collect(BitSet::new, BitSet::set, BitSet::or), new BitSet());
  }

  static MatchResult inside(AddressField field, RuleAddresses set) {
    return new MatchResult(
        List.of(PacketSet.with(new PacketSet.Membership(field, set, true))),
        List.of(PacketSet.with(new PacketSet.Membership(field, set, false))),
        List.of());
  }

  static MatchResult inside(AddressField field, List<Prefix> prefixes) {
    if (prefixes.isEmpty() || prefixes.stream().anyMatch(prefix -> prefix.length() == 0)) {
      return of(!prefixes.isEmpty());
    }
    return inside(field, RuleAddresses.fixed(prefixes));
  }

  MatchResult not() {
    return no == null ? UNKNOWN : new MatchResult(no, yes, maybe);
  }

  MatchResult invertedIf(boolean inverted) {
    return inverted ? not() : this;
  }

  MatchResult and(MatchResult other) {
    if ((long) possible().size() * other.possible().size() > MAX_TERMS) {
      return uncertain();
    }
    return new MatchResult(
        both(yes, other.yes),
        no == null || other.no == null ? null : either(no, other.no),
        either(both(maybe, other.possible()), both(yes, other.maybe)));
  }

  MatchResult or(MatchResult other) {
    boolean isSmall =
        no != null && other.no != null && (long) no.size() * other.no.size() <= MAX_TERMS;
    List<PacketSet> union = either(yes, other.yes);
    if (union.size() + maybe.size() + other.maybe.size() > MAX_TERMS) {
      return UNKNOWN;
    }
    return new MatchResult(
        union,
        isSmall ? both(requireNonNull(no), requireNonNull(other.no)) : null,
        either(maybe, other.maybe));
  }

  /** {@return the same condition, with every {@code yes} weakened to {@code maybe}} */
  MatchResult uncertain() {
    return new MatchResult(List.of(), no, possible());
  }

  /** {@return the packets for which it may hold} */
  List<PacketSet> possible() {
    return either(yes, maybe);
  }

  static List<PacketSet> both(List<PacketSet> some, List<PacketSet> others) {
    return some.stream()
        .flatMap(one -> others.stream().map(one::and))
        .filter(Objects::nonNull)
        .distinct()
        .toList();
  }

  static List<PacketSet> either(List<PacketSet> some, List<PacketSet> others) {
    List<PacketSet> all = Stream.concat(some.stream(), others.stream()).distinct().toList();
    return all.contains(PacketSet.ALL) ? List.of(PacketSet.ALL) : all;
  }

  private static List<PacketSet> terms(PacketField field, BitSet values) {
    PacketSet packets = PacketSet.with(field, values);
    return packets == null ? List.of() : List.of(packets);
  }
}
