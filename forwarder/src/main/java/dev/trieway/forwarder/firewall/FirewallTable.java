package dev.trieway.forwarder.firewall;

import dev.trieway.fib.Family;
import dev.trieway.fib.shared.SharedTries;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.policy.ClassifierImage;
import dev.trieway.forwarder.policy.Match;
import dev.trieway.forwarder.policy.PolicyLayout;
import dev.trieway.forwarder.table.CounterRows;
import dev.trieway.forwarder.table.MemoryArea;
import dev.trieway.forwarder.table.TableMemory;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.agrona.BitUtil;
import org.agrona.CloseHelper;

/**
 * A {@link Firewall} in memory that the workers and the kernel's programs read. It has classes and
 * rows as {@link PolicyLayout} describes them. Only its counts and its sets' members ever change,
 * and its owner closes it once no reader has it.
 *
 * <pre>
 * area         0 positions of bits | lines | virtual MACs | trails | classes and rows
 * line         0 verdict | 1 why it is left to Linux | 2 whether it counts | 4 the next line
 * virtual MAC  0 the port's number, above the address | 8 the device's number
 * trail        for each CPU, the lines that its packet has met, in 16 bits each
 * </pre>
 *
 * A packet counts for the lines of its trail only when it can no longer be handed over.
 */
public final class FirewallTable implements AutoCloseable {
  public static final int RULE_BYTES = 8;
  public static final int VERDICT = 0;
  public static final int REASON = 1;
  public static final int COUNTS = 2;
  public static final int NEXT = 4;

  public static final int MAC_BYTES = 16;
  public static final int MAC_BITS = 48;
  public static final int DEVICE = 8;

  public static final int MATCH_LIST_BYTES = Firewall.MAX_STEPS * Character.BYTES;

  // What a lane counts for each line
  public static final int COUNT_BYTES = 16;
  public static final int PACKETS = 0;
  public static final int BYTES = 8;

  private static final AtomicInteger SERIALS = new AtomicInteger();

  /**
   * What Trieway has counted for a rule.
   *
   * @param packets those that matched, and that Linux never saw
   * @param undecided those that it left to Linux, or alone dropped for want of Linux
   */
  public record Count(long packets, long bytes, long undecided) {
    public static final Count ZERO = new Count(0, 0, 0);

    Count plus(Count other) {
      return new Count(packets + other.packets, bytes + other.bytes, undecided + other.undecided);
    }
  }

  /** Tells this table from those before and after it. */
  public final int serial = SERIALS.incrementAndGet();

  public final Firewall firewall;

  /** IPv4's, and then IPv6's. */
  public final List<CompiledRule> rules = new ArrayList<>();

  /** Only what some line asks about has a column. */
  public final Map<PacketField, PolicyLayout.Column> fields = new EnumMap<>(PacketField.class);

  public final Map<AddressField, AddressColumn> addresses = new EnumMap<>(AddressField.class);
  public final MemoryArea area;
  public final int rowShift;
  public final int rulesOffset;
  public final int macsOffset;
  public final int matchListsOffset;
  public final int matchLists;

  /** A lane of counts for each worker, and then for each CPU. */
  public final CounterRows.PerCpuCounters counts;

  private volatile Map<String, Count> inherited = Map.of();

  /** Builds the table, which takes about a second for a million prefixes. It disturbs no reader. */
  public FirewallTable(Firewall firewall, TableMemory memory, int workers) {
    this.firewall = firewall;
    Stream.of(Family.values()).map(firewall::rules).forEach(rules::addAll);
    try {
      ClassifierImage image = new ClassifierImage(rules.size());
      rowShift = image.rowShift;
      rulesOffset = image.add((long) rules.size() * RULE_BYTES, this::writeRules);
      macsOffset = image.add(Firewall.MAX_VIRTUAL_MACS * MAC_BYTES, this::writeMacs);
      matchLists = BitUtil.findNextPositivePowerOfTwo(Math.max(1, memory.cpus()));
      matchListsOffset = image.add((long) matchLists * MATCH_LIST_BYTES, _ -> {});
      addColumns(image, memory);
      int copyBytes = BitUtil.findNextPositivePowerOfTwo(Math.max(8, rules.size()) * COUNT_BYTES);
      counts = CounterRows.PerCpuCounters.allocate(memory, copyBytes, workers);
      area = image.writeTo(memory);
    } catch (RuntimeException | OutOfMemoryError e) {
      addresses.values().forEach(column -> column.tries.close());
      throw e;
    }
  }

  public int firstRule(Family family) {
    return family == Family.IPV4 ? 0 : firewall.rules(Family.IPV4).size();
  }

  /** {@return whether a line of a family asks about a field} */
  public boolean matchesOn(Family family, PacketField field) {
    return firewall.rules(family).stream()
        .anyMatch(rule -> rule.packets().fields().containsKey(field));
  }

  /**
   * Follows a change to a set, in place. One thread calls.
   *
   * @throws IllegalArgumentException if only a new table can
   */
  public void change(RuleAddresses set, RuleAddresses.Change change) {
    for (AddressColumn column : addresses.values()) {
      column.change(set, change);
      column.tries.both().forEach(SharedTries::reclaim);
    }
  }

  /** {@return the counts by the rules' places} */
  public Map<String, Count> counts() {
    Map<String, Count> all = new HashMap<>(inherited);
    for (int number = 0; number < rules.size(); number++) {
      CompiledRule rule = rules.get(number);
      long packets = counts.sum(number * COUNT_BYTES + PACKETS);
      Count count =
          rule.verdict() == CompiledRule.Verdict.LINUX
              ? new Count(0, 0, packets)
              : new Count(packets, counts.sum(number * COUNT_BYTES + BYTES), 0);
      all.merge(rule.origin().place(), count, Count::plus);
    }
    return all;
  }

  /**
   * Takes over the counts of the rules that an earlier table had too. Nobody reads that any more.
   */
  public void inheritCounters(FirewallTable old) {
    Map<String, Count> kept = old.counts();
    kept.keySet()
        .retainAll(rules.stream().map(rule -> rule.origin().place()).collect(Collectors.toSet()));
    inherited = kept;
  }

  @Override
  public void close() {
    addresses.values().forEach(column -> column.tries.close());
    CloseHelper.closeAll(area, counts.area());
  }

  private void addColumns(ClassifierImage image, TableMemory memory) {
    for (PacketField field : PacketField.values()) {
      if (rules.stream().anyMatch(rule -> rule.packets().fields().containsKey(field))) {
        List<List<Match.Range>> allowed =
            rules.stream().map(rule -> Match.Range.runsOf(rule.packets().values(field))).toList();
        fields.put(field, image.addColumn(field.size(), allowed));
      }
    }
    rules.stream()
        .flatMap(rule -> rule.packets().addresses().stream())
        .forEach(each ->
            addresses.computeIfAbsent(each.field(), field -> new AddressColumn(field, rules)));
    addresses.values().forEach(column -> column.addTo(image, memory));
  }

  private void writeRules(long first) {
    long at = first;
    for (Family family : Family.values()) {
      for (CompiledRule rule : firewall.rules(family)) {
        Mem.putU8(at + VERDICT, rule.verdict().number);
        Mem.putU8(at + REASON, rule.origin().reason().number());
        Mem.putU8(at + COUNTS, rule.counts() ? 1 : 0);
        Mem.putU16(at + NEXT, firstRule(family) + rule.next());
        at += RULE_BYTES;
      }
    }
  }

  private void writeMacs(long first) {
    long at = first;
    for (Firewall.VirtualMac each : firewall.virtualMacs()) {
      Mem.putLong(at, (long) each.port() << MAC_BITS | each.mac().wireBits());
      Mem.putU16(at + DEVICE, each.device());
      at += MAC_BYTES;
    }
  }
}
