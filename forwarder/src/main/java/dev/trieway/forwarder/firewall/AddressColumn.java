package dev.trieway.forwarder.firewall;

import static java.util.Objects.requireNonNull;

import dev.trieway.forwarder.policy.AddressSet;
import dev.trieway.forwarder.policy.AddressTries;
import dev.trieway.forwarder.policy.Classes;
import dev.trieway.forwarder.policy.Image;
import dev.trieway.forwarder.port.Mem;
import dev.trieway.forwarder.table.TableMemory;
import java.util.BitSet;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.IntConsumer;
import java.util.stream.Stream;

/**
 * The classes of one of a packet's addresses. A class is a combination of sets, and has a row with
 * the lines that it satisfies. So any number of sets costs one lookup.
 */
public final class AddressColumn {
  /** Rows for the classes that changes of members may make. */
  private static final int SPARE_ROWS = 256;

  public final AddressTries tries = new AddressTries();

  private final AddressField field;
  private final List<Line> lines;
  private final Map<RuleAddresses, Integer> sets = new HashMap<>();
  private final Classes classes = new Classes();
  private int rows;
  private int capacity;
  private int rowShift;
  private long firstRow;
  private int written;

  AddressColumn(AddressField field, List<Line> lines) {
    this.field = field;
    this.lines = lines;
  }

  /** {@return the offset of its rows} */
  public int rows() {
    return rows;
  }

  void addTo(Image image, TableMemory memory) {
    lines.stream()
        .flatMap(this::conditions)
        .forEach(each -> sets.putIfAbsent(each.set(), sets.size()));
    IdentityHashMap<AddressSet, BitSet> members = new IdentityHashMap<>();
    sets.forEach(
        (set, number) -> members.computeIfAbsent(set.first, _ -> new BitSet()).set(number));
    classes.sort(tries.both(), new TreeMap<>(), members, new BitSet());
    sets.keySet().forEach(set -> set.changes.forEach(change -> change(set, change, _ -> {})));
    if (memory.isShared()) {
      tries.share(memory, sets.keySet().stream().anyMatch(set -> set.mayChange));
    }
    capacity = classes.rules.size() + SPARE_ROWS;
    rowShift = image.rowShift;
    rows =
        image.add(
            (long) capacity << rowShift,
            at -> {
              firstRow = at;
              writeRowsUpTo(classes.rules.size() - 1);
            });
  }

  /** It throws, and changes nothing, if the rows have run out. */
  void change(RuleAddresses set, RuleAddresses.Change change) {
    change(set, change, this::writeRowsUpTo);
  }

  private void change(RuleAddresses set, RuleAddresses.Change change, IntConsumer newClass) {
    Integer number = sets.get(set);
    if (number != null) {
      classes.change(
          tries.of(change.prefix().family()), change.prefix(), number, change.isMember(), newClass);
    }
  }

  private void writeRowsUpTo(int number) {
    if (number >= capacity) {
      throw new IllegalArgumentException("the sets overlap in too many new ways");
    }
    for (; written <= number; written++) {
      BitSet memberships = classes.rules.get(written);
      BitSet row = new BitSet();
      for (int line = 0; line < lines.size(); line++) {
        row.set(
            line,
            conditions(lines.get(line))
                .allMatch(each ->
                    memberships.get(requireNonNull(sets.get(each.set()))) == each.inside()));
      }
      Mem.putBytes(firstRow + ((long) written << rowShift), row.toByteArray());
    }
  }

  private Stream<Packets.Membership> conditions(Line line) {
    return line.packets().addresses().stream().filter(each -> each.field() == field);
  }
}
