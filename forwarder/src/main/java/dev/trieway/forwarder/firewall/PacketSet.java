package dev.trieway.forwarder.firewall;

import java.util.BitSet;
import java.util.EnumMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The packets of one family that meet all of some conditions. Methods return null for a result that
 * the fields show to be empty.
 *
 * @param fields the allowed values of each field. The bit sets must not be changed.
 */
public record PacketSet(Map<PacketField, BitSet> fields, Set<Membership> addresses) {
  public static final PacketSet ALL = new PacketSet(Map.of(), Set.of());

  /** An address is in a set, or is not. */
  public record Membership(AddressField field, RuleAddresses set, boolean inside) {
    Membership negated() {
      return new Membership(field, set, !inside);
    }
  }

  public static @Nullable PacketSet with(PacketField field, BitSet values) {
    if (values.isEmpty()) {
      return null;
    }
    return values.cardinality() == field.size()
        ? ALL
        : new PacketSet(Map.of(field, values), Set.of());
  }

  public static PacketSet with(Membership membership) {
    return new PacketSet(Map.of(), Set.of(membership));
  }

  /** {@return the intersection, or null if it is empty} */
  public @Nullable PacketSet and(PacketSet other) {
    Map<PacketField, BitSet> both = copyOfFields();
    for (Map.Entry<PacketField, BitSet> entry : other.fields.entrySet()) {
      if (both.merge(entry.getKey(), entry.getValue(), (a, b) -> combined(a, b, BitSet::and))
          .isEmpty()) {
        return null;
      }
    }
    if (other.addresses.stream().anyMatch(each -> addresses.contains(each.negated()))) {
      return null;
    }
    Set<Membership> all = new LinkedHashSet<>(addresses);
    all.addAll(other.addresses);
    return new PacketSet(both, all);
  }

  /** {@return a set that contains both sets} It may be larger than their union. */
  public PacketSet commonSuperset(@Nullable PacketSet other) {
    if (other == null || equals(other)) {
      return this;
    }
    Map<PacketField, BitSet> either = copyOfFields();
    either.keySet().retainAll(other.fields.keySet());
    either.replaceAll((field, values) -> combined(values, other.values(field), BitSet::or));
    either.entrySet().removeIf(entry -> entry.getValue().cardinality() == entry.getKey().size());
    Set<Membership> common = new LinkedHashSet<>(addresses);
    common.retainAll(other.addresses);
    return new PacketSet(either, common);
  }

  /** {@return the difference, or this whole set if the difference cannot be expressed} */
  public @Nullable PacketSet without(PacketSet other) {
    List<PacketField> narrower =
        other.fields.keySet().stream()
            .filter(
                field -> !combined(values(field), other.values(field), BitSet::andNot).isEmpty())
            .toList();
    if (!addresses.containsAll(other.addresses) || narrower.size() > 1) {
      return this;
    } else if (narrower.isEmpty()) {
      return null;
    }
    PacketField field = narrower.getFirst();
    return replacing(field, combined(values(field), other.values(field), BitSet::andNot));
  }

  /** {@return this set with other values for one field} */
  public PacketSet replacing(PacketField field, BitSet values) {
    Map<PacketField, BitSet> changed = copyOfFields();
    changed.put(field, values);
    return new PacketSet(changed, addresses);
  }

  /** {@return this set without its condition on one field} */
  public PacketSet ignoring(PacketField field) {
    Map<PacketField, BitSet> others = copyOfFields();
    others.remove(field);
    return new PacketSet(others, addresses);
  }

  /** {@return the values that a field may have} */
  public BitSet values(PacketField field) {
    BitSet values = fields.get(field);
    if (values == null) {
      values = new BitSet();
      values.set(0, field.size());
    }
    return values;
  }

  PacketSet withoutLargeSets() {
    RuleAddresses none = RuleAddresses.fixed(List.of());
    return new PacketSet(
        fields,
        addresses.stream()
            .map(each -> each.set.isLarge() ? new Membership(each.field, none, each.inside) : each)
            .collect(Collectors.toSet()));
  }

  private Map<PacketField, BitSet> copyOfFields() {
    Map<PacketField, BitSet> copy = new EnumMap<>(PacketField.class);
    copy.putAll(fields);
    return copy;
  }

  private static BitSet combined(BitSet one, BitSet other, BiConsumer<BitSet, BitSet> operation) {
    BitSet result = (BitSet) one.clone();
    operation.accept(result, other);
    return result.equals(one) ? one : result;
  }
}
