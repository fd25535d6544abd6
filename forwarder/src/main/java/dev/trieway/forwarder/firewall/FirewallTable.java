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
 * A {@link Firewall} in memory that the workers and the XDP programs read. It has classes and rows
 * as {@link PolicyLayout} describes them. Only its counters and its sets' members ever change. Its
 * owner closes it once no reader uses it.
 *
 * <pre>
 * area         0 bit positions | rules | virtual MACs | match lists | classes and rows
 * rule         0 verdict | 1 why it is left to Linux | 2 whether it counts | 4 the next rule
 * virtual MAC  0 the port's number (16) and the address (48) | 8 the device's number
 * match list   for each CPU, the counting rules that its current packet matched, 16 bits each
 * </pre>
 *
 * The program counts a packet for the rules in its match list only when the packet can no longer be
 * handed over.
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

  private static final AtomicInteger SERIALS = new AtomicInteger();

  /**
   * What Trieway has counted for a rule.
   *
   * @param packets those that matched, and that Linux never saw
   * @param undecided those that only Linux could decide. They were passed to Linux, or dropped if
   *     Trieway forwards alone.
   */
  public record Count(long packets, long bytes, long undecided) {
    public static final Count ZERO = new Count(0, 0, 0);

    Count plus(Count other) {
      return new Count(packets + other.packets, bytes + other.bytes, undecided + other.undecided);
    }
  }

  /** A number that is unique to this table. */
  public final int serial = SERIALS.incrementAndGet();

  public final Firewall firewall;

  /** The IPv4 rules, followed by the IPv6 rules. */
  public final List<CompiledRule> rules = new ArrayList<>();

  /** A field has a column only if some rule matches on it. */
  public final Map<PacketField, PolicyLayout.Column> fields = new EnumMap<>(PacketField.class);

  public final Map<AddressField, AddressColumn> addresses = new EnumMap<>(AddressField.class);
  public final MemoryArea area;
  public final int rowShift;
  public final int rulesOffset;
  public final int macsOffset;
  public final int matchListsOffset;
  public final int matchLists;

  /** The rules' counters, with a copy for each worker and for each CPU. */
  public final CounterRows.PerCpuCounters counts;

  private volatile Map<String, Count> inherited = Map.of();

  /** Builds the table without affecting the one in use. A million prefixes take about a second. */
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
      int copyBytes =
          BitUtil.findNextPositivePowerOfTwo(
              Math.max(8, rules.size()) * CounterRows.PACKET_ROW_BYTES);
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

  /** {@return whether any rule of a family matches on a field} */
  public boolean matchesOn(Family family, PacketField field) {
    return firewall.rules(family).stream()
        .anyMatch(rule -> rule.packets().fields().containsKey(field));
  }

  /**
   * Applies a change of a set in place. One thread calls.
   *
   * @throws IllegalArgumentException if the change needs a new table
   */
  public void change(RuleAddresses set, RuleAddresses.Change change) {
    for (AddressColumn column : addresses.values()) {
      column.change(set, change);
      column.tries.both().forEach(SharedTries::reclaim);
    }
  }

  /** {@return the counts, keyed by {@link CompiledRule.Origin#place}} */
  public Map<String, Count> counts() {
    Map<String, Count> all = new HashMap<>(inherited);
    for (int number = 0; number < rules.size(); number++) {
      CompiledRule rule = rules.get(number);
      int row = number * CounterRows.PACKET_ROW_BYTES;
      long packets = counts.sum(row + CounterRows.PACKETS);
      Count count =
          rule.verdict() == CompiledRule.Verdict.LINUX
              ? new Count(0, 0, packets)
              : new Count(packets, counts.sum(row + CounterRows.BYTES), 0);
      all.merge(rule.origin().place(), count, Count::plus);
    }
    return all;
  }

  /**
   * Carries over the counts of rules that the previous table had too. No reader may still use that
   * table.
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
