package dev.trieway.control.firewall;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.firewall.AddressField;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.firewall.Packets;
import dev.trieway.forwarder.firewall.RuleAddresses;
import java.util.BitSet;
import java.util.List;
import java.util.Objects;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * How a condition sorts packets. Each list is a union. A packet is in {@code yes} or {@code no}
 * only if that is certain, and otherwise in {@code maybe}.
 *
 * @param no null if it would take too many terms
 */
record Matching(List<Packets> yes, @Nullable List<Packets> no, List<Packets> maybe) {
  static final Matching ALWAYS = new Matching(List.of(Packets.ALL), List.of(), List.of());
  static final Matching NEVER = ALWAYS.not();
  static final Matching UNKNOWN = new Matching(List.of(), List.of(), List.of(Packets.ALL));

  /** The most terms in a union. */
  static final int MAX_TERMS = 256;

  static Matching of(boolean holds) {
    return holds ? ALWAYS : NEVER;
  }

  /** {@return a condition on one field} The function gives null where the answer is unknown. */
  static Matching of(PacketField field, IntFunction<@Nullable Boolean> holds) {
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

  static Matching of(PacketField field, BitSet yes, BitSet maybe) {
    BitSet no = (BitSet) yes.clone();
    no.or(maybe);
    no.flip(0, field.size());
    return new Matching(terms(field, yes), terms(field, no), terms(field, maybe));
  }

  static Matching between(PacketField field, int first, int last) {
    BitSet yes = new BitSet();
    yes.set(first, Math.max(first, last + 1));
    return of(field, yes, new BitSet());
  }

  static Matching anyOf(PacketField field, IntStream values) {
    return of(field, values.collect(BitSet::new, BitSet::set, BitSet::or), new BitSet());
  }

  static Matching inside(AddressField field, RuleAddresses set) {
    return new Matching(
        List.of(Packets.with(new Packets.Membership(field, set, true))),
        List.of(Packets.with(new Packets.Membership(field, set, false))),
        List.of());
  }

  static Matching inside(AddressField field, List<Prefix> prefixes) {
    if (prefixes.isEmpty() || prefixes.stream().anyMatch(prefix -> prefix.length() == 0)) {
      return of(!prefixes.isEmpty());
    }
    return inside(field, RuleAddresses.fixed(prefixes));
  }

  Matching not() {
    return no == null ? UNKNOWN : new Matching(no, yes, maybe);
  }

  Matching invertedIf(boolean inverted) {
    return inverted ? not() : this;
  }

  Matching and(Matching other) {
    if ((long) possible().size() * other.possible().size() > MAX_TERMS) {
      return doubted();
    }
    return new Matching(
        both(yes, other.yes),
        no == null || other.no == null ? null : either(no, other.no),
        either(both(maybe, other.possible()), both(yes, other.maybe)));
  }

  Matching or(Matching other) {
    boolean isSmall =
        no != null && other.no != null && (long) no.size() * other.no.size() <= MAX_TERMS;
    List<Packets> union = either(yes, other.yes);
    if (union.size() + maybe.size() + other.maybe.size() > MAX_TERMS) {
      return UNKNOWN;
    }
    return new Matching(
        union,
        isSmall ? both(requireNonNull(no), requireNonNull(other.no)) : null,
        either(maybe, other.maybe));
  }

  /** {@return the same, but where it held nothing is certain} */
  Matching doubted() {
    return new Matching(List.of(), no, possible());
  }

  /** {@return the packets for which it may hold} */
  List<Packets> possible() {
    return either(yes, maybe);
  }

  static List<Packets> both(List<Packets> some, List<Packets> others) {
    return some.stream()
        .flatMap(one -> others.stream().map(one::and))
        .filter(Objects::nonNull)
        .distinct()
        .toList();
  }

  static List<Packets> either(List<Packets> some, List<Packets> others) {
    List<Packets> all = Stream.concat(some.stream(), others.stream()).distinct().toList();
    return all.contains(Packets.ALL) ? List.of(Packets.ALL) : all;
  }

  private static List<Packets> terms(PacketField field, BitSet values) {
    Packets packets = Packets.with(field, values);
    return packets == null ? List.of() : List.of(packets);
  }
}
