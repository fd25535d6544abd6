package dev.trieway.forwarder.firewall;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.policy.AddressClasses;
import dev.trieway.forwarder.policy.AddressSet;
import dev.trieway.forwarder.policy.AddressTries;
import dev.trieway.forwarder.policy.ClassifierImage;
import dev.trieway.forwarder.table.TableMemory;
import java.util.BitSet;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;

/**
 * The classifier column for one of a packet's addresses. An address's class has a bit for each set
 * that contains it.
 */
public final class AddressColumn {
  private final AddressClasses classes = new AddressClasses();
  public final AddressTries tries = classes.tries;
  private final AddressField field;
  private final List<CompiledRule> rules;
  private final Map<RuleAddresses, Integer> sets = new HashMap<>();
  private int rows;

  AddressColumn(AddressField field, List<CompiledRule> rules) {
    this.field = field;
    this.rules = rules;
  }

  /** {@return the offset of its rows} */
  public int rows() {
    return rows;
  }

  void addTo(ClassifierImage image, TableMemory memory) {
    rules.stream()
        .flatMap(this::conditions)
        .forEach(each -> sets.putIfAbsent(each.set(), sets.size()));
    IdentityHashMap<AddressSet, BitSet> members = new IdentityHashMap<>();
    sets.forEach((set, number) ->
        members.computeIfAbsent(set.initialMembers, _ -> new BitSet()).set(number));
    classes.fill(new TreeMap<>(), members);
    sets.keySet().forEach(set -> set.changes.forEach(change -> change(set, change)));
    tries.share(memory, sets.keySet().stream().anyMatch(set -> set.mayChange));
    rows = classes.addRows(image, AddressClasses.SPARE_ROWS, this::rowOf);
  }

  /** Applies a change of a set. If no spare row is left, it throws and changes nothing. */
  void change(RuleAddresses set, RuleAddresses.Change change) {
    Integer number = sets.get(set);
    if (number != null) {
      BitSet bit = new BitSet();
      bit.set(number);
      Prefix prefix = change.prefix();
      tries
          .of(prefix.family())
          .batch(() -> classes.change(prefix, bit, _ -> change.isMember(), false));
    }
  }

  private BitSet rowOf(BitSet memberships) {
    BitSet row = new BitSet();
    for (int rule = 0; rule < rules.size(); rule++) {
      row.set(
          rule,
          conditions(rules.get(rule))
              .allMatch(
                  each -> memberships.get(requireNonNull(sets.get(each.set()))) == each.inside()));
    }
    return row;
  }

  private Stream<PacketSet.Membership> conditions(CompiledRule rule) {
    return rule.packets().addresses().stream().filter(each -> each.field() == field);
  }
}
