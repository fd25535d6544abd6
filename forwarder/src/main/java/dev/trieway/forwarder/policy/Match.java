package dev.trieway.forwarder.policy;

import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The packets that a rule is for: those that meet every condition.
 *
 * @param from null for any source
 * @param fields the values allowed, as ranges in order that do not touch
 */
public record Match(
    @Nullable Addresses from, @Nullable Addresses to, Map<RuleField, List<Range>> fields) {
  public static final Match ANY = new Match(null, null, Map.of());

  /** The addresses that are in any of the prefixes or named sets. */
  public record Addresses(List<Prefix> prefixes, List<String> sets) {
    private boolean covers(@Nullable Addresses other) {
      if (other == null) {
        return Stream.of(Family.values()).map(Prefix::all).allMatch(prefixes::contains);
      }
      return sets.containsAll(other.sets)
          && other.prefixes.stream()
              .allMatch(inner -> prefixes.stream().anyMatch(outer -> outer.contains(inner)));
    }
  }

  /** Both ends are included. */
  public record Range(int first, int last) {
    /** {@return the runs of set bits, in order} */
    public static List<Range> runsOf(BitSet values) {
      List<Range> ranges = new ArrayList<>();
      for (int first = values.nextSetBit(0); first >= 0; ) {
        int end = values.nextClearBit(first);
        ranges.add(new Range(first, end - 1));
        first = values.nextSetBit(end);
      }
      return List.copyOf(ranges);
    }
  }

  public Match withFrom(Addresses addresses) {
    return new Match(addresses, to, fields);
  }

  public Match withTo(Addresses addresses) {
    return new Match(from, addresses, fields);
  }

  /**
   * {@return this match, restricted to these values of a field} A transport field also restricts it
   * to packets that have that header, so the field's value in other packets is ignored.
   */
  public Match with(RuleField field, BitSet values) {
    Match match = narrowed(field, values);
    if (field.protocols().isEmpty()) {
      return match;
    }
    BitSet protocols = new BitSet();
    field.protocols().forEach(protocols::set);
    return match
        .narrowed(RuleField.PROTOCOL, protocols)
        .with(RuleField.FRAGMENT, RuleField.WHOLE, RuleField.FIRST);
  }

  public Match with(RuleField field, int first, int last) {
    BitSet values = new BitSet();
    values.set(first, last + 1);
    return with(field, values);
  }

  /** {@return whether some packets of the match may have this value} */
  public boolean allows(RuleField field, int value) {
    return covers(ranges(field), new Range(value, value));
  }

  /**
   * {@return whether this matches every packet that the other does} Sets are compared by name only.
   */
  public boolean covers(Match other) {
    return (from == null || from.covers(other.from))
        && (to == null || to.covers(other.to))
        && fields.keySet().stream()
            .allMatch(field ->
                other.ranges(field).stream().allMatch(range -> covers(ranges(field), range)));
  }

  private static boolean covers(List<Range> ranges, Range inner) {
    return ranges.stream()
        .anyMatch(outer -> outer.first <= inner.first && inner.last <= outer.last);
  }

  List<Range> ranges(RuleField field) {
    return fields.getOrDefault(field, List.of(new Range(0, field.size() - 1)));
  }

  private Match narrowed(RuleField field, BitSet values) {
    BitSet both = new BitSet();
    ranges(field).forEach(range -> both.set(range.first, range.last + 1));
    both.and(values);

    Map<RuleField, List<Range>> changed = new HashMap<>(fields);
    changed.put(field, Range.runsOf(both));
    return new Match(from, to, Map.copyOf(changed));
  }
}
